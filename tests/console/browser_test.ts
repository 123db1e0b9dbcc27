import { existsSync } from "node:fs";
import { chromium } from "playwright-core";
import { assert } from "../support/assert.ts";
import { testThatNeeds } from "../support/needs.ts";
import { startRelay } from "../support/relay.ts";
import { eventually } from "../support/world.ts";
import { gatewayWithConsole } from "./gateway.ts";

const executablePath = Deno.env.get("PATH")?.split(":").map((at) => `${at}/chromium`)
  .find(existsSync);

// Chromium looks up its maker's hosts at every start.
const ONLY_LOOPBACK = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1";

/** A test with a page in Chromium, which fails if the page throws or asks another host. */
function browserTest(name, run) {
  testThatNeeds(!executablePath && "it needs Chromium")(name, async () => {
    await using browser = await chromium.launch({ executablePath, args: [ONLY_LOOPBACK] });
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

browserTest("a value changes, and a PLC drops and returns", async (page, shows) => {
  await using gateway = await gatewayWithConsole();
  const { plc, url, endpoint } = gateway;
  await page.goto(url);
  await shows("#headline", /All is well/);
  plc.set("DB1,REAL0", 12.5);
  await shows("#tag-0", /SPEED\s+12.5\s+rpm\s+good/);

  await plc.close();
  await shows("#verdict", /1 problem\s+plcs\/press/);
  await shows("#tag-0", /SPEED\s+–\s+rpm\s+bad/);
  await plc.start(endpoint);
  await shows("#tag-0", /12.5\s+rpm\s+good/);
  await shows("#headline", /All is well/);
  assert.equal(await page.getAttribute("#chart", "data-gaps"), "1");

  // A new page has the gap from the record.
  await page.reload();
  await shows("#chart-note", /Recorded/);
  await page.waitForSelector("#chart[data-gaps='1']");
});

browserTest("a user logs in, and a write by keyboard waits for its yes", async (page, shows) => {
  const users = { operator: { password: "op-secret", write: "/tags/press/SETPOINT" } };
  await using gateway = await gatewayWithConsole({ users });
  const { keyboard } = page;
  await page.goto(gateway.url);
  await page.fill("#password", "op-secret");
  await keyboard.press("Enter");
  await page.waitForSelector("#user:text('operator')");
  await shows("#tag-count", /^1 tag$/);
  assert.equal(await page.isVisible("#tree-panel"), false);

  const enter = async (value) => {
    await keyboard.type(value);
    await keyboard.press("Enter");
  };
  await page.press("#set", "Enter");
  await enter("1,5");
  await shows("#write-error", /decimal point/);
  await keyboard.press("Control+a");
  await enter("900");
  await shows("#write-question", /from 0 to 900\?/);
  await keyboard.press("Enter");
  assert.equal(await page.isVisible("#write"), false);

  await page.press("#set", "Enter");
  await enter("1200");
  assert.equal(gateway.plc.get("DB1,INT4"), 0);
  await keyboard.press("Tab");
  await keyboard.press("Enter");
  await shows("#writes", /^\S.*SETPOINT\s+0 → 1200\s+operator\s+written$/);
  assert.equal(gateway.plc.get("DB1,INT4"), 1200);
});

browserTest("a gateway that falls silent stops looking live", async (page, shows) => {
  await using gateway = await gatewayWithConsole();
  await using relay = await startRelay(Number(new URL(gateway.url).port));
  await page.goto(`http://127.0.0.1:${relay.port}`);
  await page.click("#tag-1");
  await page.click("#set");
  relay.onReply = () => [];
  await shows("#verdict", /No connection[^]*not live/);
  assert.doesNotMatch(await page.innerText("#tags"), /good/);
  assert.equal(await page.isVisible("#write"), false);
  assert.equal(await page.isDisabled("#set"), true);

  gateway.plc.set("DB1,INT4", 44);
  relay.onReply = (chunk) => [chunk];
  await relay.cut();
  await shows("#tag-1", /44\s+good/);
});

browserTest("of 10,000 tags only those in view are drawn, as text", async (page, shows) => {
  const markup = "<img src=x onerror=alert(1)>";
  const tags = Object.fromEntries(
    Array.from({ length: 10_000 }, (_, index) => [`T${index}`, `DB1,INT${100 + index * 2}`]),
  );
  tags[markup] = { address: "DB1,S10.60", unit: "<b>" };
  await using gateway = await gatewayWithConsole({ record: [] }, tags);
  gateway.plc.set("DB1,S10.60", markup);
  await page.goto(gateway.url);
  await shows("#tag-count", /10,001 tags/);
  await page.press("#tags", "End");
  await shows("#tag-10000", /press\/<img src=x.*\s+<img src=x.*\s+<b>/);
  assert.equal(await page.locator("main img, #tags b").count(), 0);
  assert.ok(await page.locator("#tags .tag").count() < 50);

  await page.keyboard.type("/press/t987");
  await shows("#tag-count", /^11 of/);
});
