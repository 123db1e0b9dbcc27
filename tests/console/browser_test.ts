import { assert } from "../support/assert.ts";
import { startRelay } from "../support/relay.ts";
import { eventually } from "../support/world.ts";
import { browserTest } from "./browser.ts";
import { gatewayWithConsole } from "./gateway.ts";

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
  await shows("#tag-10000", /press\/<img src=x[^]*\s<img src=x.*\s+<b>/);
  assert.equal(await page.locator("main img, #tags b").count(), 0);
  assert.ok(await page.locator("#tags .tag").count() < 50);

  await page.keyboard.type("/press/t987");
  await shows("#tag-count", /^11 of/);
});

async function write(page, row, value) {
  await page.click(row);
  await page.click("#set");
  await page.fill("#write-value", value);
  await page.click("#write-next");
  await page.click("#write-confirm");
}

browserTest(
  "a write whose answer is lost is made once, and the doubt stays up",
  async (page, shows) => {
    await using gateway = await gatewayWithConsole();
    await using relay = await startRelay(Number(new URL(gateway.url).port));
    await page.goto(`http://127.0.0.1:${relay.port}`);
    await shows("#chart-note", /Recorded/);
    relay.onReply = (chunk) => {
      if (gateway.plc.get("DB1,INT4") !== 7 || !chunk.includes("HTTP/1.1 200")) return [chunk];
      relay.onReply = (chunk) => [chunk];
      gateway.plc.set("DB1,INT4", 8);
      relay.cut();
      return [];
    };
    await write(page, "#tag-1", "7");
    await shows("#writes", /written/);
    await shows("#headline", /All is well/);
    assert.equal(gateway.plc.get("DB1,INT4"), 8);
    await shows("#write[open] #write-error", /outcome is unknown/);
  },
);

browserTest("text that looks like a number is written as it was typed", async (page) => {
  await using gateway = await gatewayWithConsole({}, {
    CODE: { address: "DB1,S10.60", writable: true },
  });
  await gateway.host.tags.write("press", "CODE", "340123450000000017");
  await page.goto(gateway.url);
  await write(page, "#tag-0", "0042");
  await eventually(() => assert.equal(gateway.plc.get("DB1,S10.60"), "0042"));
});

browserTest("on a phone, long names hide no value and no outcome", async (page, shows) => {
  const name = "Filler_Carousel_Valve_Block_North_Pressure_Transmitter_Average_17";
  const tags = { [name]: { address: "DB1,DINT0", writable: true, unit: "bottles/min" } };
  await using gateway = await gatewayWithConsole({ name }, tags);
  await gateway.host.tags.write("press", name, 1234567890, "operator_of_the_night_shift");
  await page.goto(gateway.url);
  await shows("#writes", /written/);
  for (const width of [360, 800, 1000]) {
    await page.setViewportSize({ width, height: 700 });
    const cut = await page.$$eval(
      "html, .scroll, #tag-0 > :not(:first-child), #tag-0 > :first-child > :last-child",
      (all) => all.filter((one) => one.scrollWidth > one.clientWidth).map((one) => one.textContent),
    );
    assert.deepEqual(cut, [], `at ${width} px`);
  }
});
