// The page must never call an old value good.
import { assert } from "../support/assert.ts";
import { gantry } from "../support/process.ts";
import { startRelay } from "../support/relay.ts";
import { freePort, tempFolder } from "../support/world.ts";
import { S7Simulator } from "../../src/testing/mod.ts";
import { browserTest } from "./browser.ts";
import { gatewayWithConsole } from "./gateway.ts";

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
  // The last known value of a tag that is chosen now makes no line.
  await page.click("#tag-0");
  assert.equal(await page.getAttribute("#chart", "data-gaps"), "1");

  gateway.plc.set("DB1,INT4", 44);
  relay.onReply = (chunk) => [chunk];
  await relay.cut();
  await shows("#tag-1", /44\s+good/);
});

browserTest("a feed that keeps coming, but late, is not live", async (page, shows) => {
  await using gateway = await gatewayWithConsole();
  await using relay = await startRelay(Number(new URL(gateway.url).port));
  await page.goto(`http://127.0.0.1:${relay.port}`);
  await shows("#chart-note", /Recorded/);
  const held = [];
  let chunks = 0;
  relay.onReply = (chunk) => (held.push(chunk), held.splice(0, ++chunks % 2));
  await shows("#verdict", /not live/);
  assert.doesNotMatch(await page.innerText("#tags"), /good/);
  gateway.plc.set("DB1,INT4", 44);
  relay.onReply = (chunk) => [...held.splice(0), chunk];
  await shows("#tag-1", /44\s+good/);
});

browserTest("a device that has slept trusts nothing from before", async (page, shows) => {
  await using gateway = await gatewayWithConsole();
  await page.goto(gateway.url);
  await shows("#tag-0", /good/);
  // In a sleep the wall clock goes on, while timers and performance.now() stand still.
  const onWaking = await page.evaluate(() => {
    const { now } = Date;
    Date.now = () => now() + 3_600_000;
    document.dispatchEvent(new Event("visibilitychange"));
    return document.getElementById("tags").innerText;
  });
  assert.doesNotMatch(onWaking, /good/);
  await shows("#tag-0", /good/);
});

browserTest("a tag that a reload removes goes, with its dialog", async (page, shows) => {
  await using gateway = await gatewayWithConsole();
  await page.goto(gateway.url);
  await page.click("#tag-1");
  await page.click("#set");
  const press = { ...gateway.settings.plcs.press, tags: { OTHER: "MW0" } };
  await gateway.host.reload({ ...gateway.settings, plcs: { press } });
  await shows("#tags", /^press\/OTHER\s+0\s+good\s+\d+ s$/);
  assert.deepEqual([await page.isVisible("#write"), await page.isVisible("#set")], [false, false]);
});

browserTest("a gateway is frozen, killed and started again", async (page, shows) => {
  await using plc = new S7Simulator();
  using folder = tempFolder();
  const listen = `127.0.0.1:${freePort()}`;
  const press = {
    driver: "s7",
    ...await plc.start(),
    tags: { A: { address: "MW0", writable: true } },
  };
  const file = folder.file("g.yaml", JSON.stringify({ console: { listen }, plcs: { press } }));
  await using first = gantry(["run", file]);
  await first.prints(/console is at/);
  await page.goto(`http://${listen}`);
  await page.click("#set");
  await page.fill("#write-value", "7");
  await page.click("#write-next");

  // A write that is confirmed now must not be made whenever the gateway thaws.
  first.signal("SIGSTOP");
  await page.dispatchEvent("#write-confirm", "click");
  await shows("#tag-0", /unknown/);
  await shows("#write[open] #write-error", /Nothing was sent/);
  first.signal("SIGCONT");
  await shows("#tag-0", /\s0\s+good/);
  assert.equal(plc.get("MW0"), 0);

  await first.stop("SIGKILL");
  await shows("#tag-0", /unknown/);
  plc.set("MW0", 44);
  await using _second = gantry(["run", file]);
  await shows("#tag-0", /44\s+good/);
});
