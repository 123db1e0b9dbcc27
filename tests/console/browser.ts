import { existsSync } from "node:fs";
import { chromium } from "playwright-core";
import { assert } from "../support/assert.ts";
import { testThatNeeds } from "../support/needs.ts";
import { eventually } from "../support/world.ts";

const executablePath = Deno.env.get("PATH")?.split(":").map((at) => `${at}/chromium`)
  .find(existsSync);

// Chromium looks up its maker's hosts at every start.
const ONLY_LOOPBACK = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1";

/** Starts Chromium, which then reaches only loopback. */
export const launchChromium = () => chromium.launch({ executablePath, args: [ONLY_LOOPBACK] });

/** A test with a page in Chromium, which fails if the page throws or asks another host. */
export function browserTest(name, run) {
  testThatNeeds(!executablePath && "it needs Chromium")(name, async () => {
    await using browser = await launchChromium();
    const page = await browser.newPage({ viewport: { width: 1360, height: 900 } });
    const faults = [];
    page.on("pageerror", (error) => faults.push(error));
    page.on("request", (sent) => sent.url().startsWith("http://127.0.0.1:") || faults.push(sent));
    const shows = (selector, pattern) =>
      eventually(async () => assert.match(await page.innerText(selector), pattern), 30_000);
    await run(page, shows);
    assert.deepEqual(faults, []);
  });
}
