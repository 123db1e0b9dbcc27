import { AllenBradley } from "../../src/logix/mod.ts";
import { fakeTime, LogixSimulator, memoryNetwork } from "../../src/testing/mod.ts";
import { assert } from "../support/assert.ts";

const program = {
  types: { Recipe: { Name: "STRING", Temp: "REAL" } },
  tags: { Speed: "DINT", Level: "REAL", Recipe: "Recipe", "Program:Main.Step": "INT" },
};

async function rig() {
  const stack = new AsyncDisposableStack();
  const time = stack.use(fakeTime());
  const network = stack.use(memoryNetwork());
  const plc = stack.use(new LogixSimulator({ ...program, slot: 2 }));
  await plc.start({ host: "logix.test", port: 44_818 });
  const controller = stack.use(new AllenBradley("logix.test", { slot: 2 }));
  const [data, errors] = [[], []];
  assert.equal(
    controller.onData(({ tagName, value }) => data.push(`${tagName}=${value}`)),
    "subscribed",
  );
  controller.onError(({ message }) => errors.push(message));
  assert.equal(await controller.connect(), true);
  return Object.assign(stack, { time, network, plc, controller, data, errors });
}

Deno.test("the documented reads and writes work", async () => {
  await using at = await rig();
  const { controller, plc } = at;
  plc.set("Recipe", { Name: "Old", Temp: 20 });
  assert.equal(await controller.writeTag("Recipe", { Name: "Batch 2A" }), true);
  assert.equal(await controller.writeTagGroup({ Speed: 1800, Level: 72.5 }), true);
  assert.deepEqual(await controller.readTag("Level"), { value: 72.5, type: "REAL" });
  assert.deepEqual(await controller.readTagGroup(["Speed", "Recipe"]), {
    Speed: 1800,
    Recipe: { Name: "Batch 2A", Temp: 20 },
  });
  const found = controller.getDiscoveredTags();
  assert.deepEqual(found.map(({ name }) => name).sort(), [
    "Level",
    "Program:Main.Step",
    "Recipe",
    "Speed",
  ]);
  assert.equal(found.find(({ name }) => name === "Speed").type.code, 0xc4);
  assert.deepEqual([
    await controller.disconnect(),
    controller.isConnected(),
    controller.getDiscoveredTags(),
  ], [true, false, []]);
  await assert.rejects(controller.readTag("Speed"), { code: "NOT_CONNECTED" });
});

Deno.test("a bad tag in a group is named; a bad value in a group stops all of it", async () => {
  await using at = await rig();
  assert.deepEqual(await at.controller.readTagGroup(["Sped", "Level"]), { Sped: null, Level: 0 });
  assert.match(at.controller.getTagError("Sped"), /Speed/);
  assert.match(at.errors[0], /^cannot read Sped/);
  await assert.rejects(at.controller.readTag("Sped"), /cannot read Sped/);
  await assert.rejects(at.controller.writeTagGroup({ Level: 1, Speed: 1.9 }), {
    code: "INVALID_VALUE",
  });
  assert.equal(at.plc.get("Level"), 0);
});

Deno.test("subscriptions run at their own rates, and last through an outage that is told once", async () => {
  await using at = await rig();
  at.controller.onData(() => assert.fail("a broken listener"));
  at.controller.subscribe("Speed", 100);
  at.controller.subscribe(["Level"], 1000);
  await at.time.advance(10);
  at.plc.set("Speed", 1);
  at.plc.set("Level", 2);
  await at.time.advance(500);
  assert.deepEqual(at.data.splice(0), ["Speed=0", "Level=0", "Speed=1"]);
  at.network.cut();
  await at.time.advance(60_000);
  assert.deepEqual([at.errors.length, at.controller.isConnected()], [1, false]);
  at.network.restore();
  await at.time.advance(5100);
  assert.deepEqual(at.data, ["Speed=1", "Level=2"]);
});

Deno.test("after a download, the tags are discovered again", async () => {
  await using at = await rig();
  at.plc.download({ tags: { Speed: "REAL" } });
  at.plc.set("Speed", 1.5);
  await at.time.advance(10_000);
  assert.deepEqual(await at.controller.readTag("Speed"), { value: 1.5, type: "REAL" });
  assert.equal(at.controller.getDiscoveredTags().length, 1);
});

Deno.test("a first connect that fails says why, and leaves nothing running", async () => {
  using time = fakeTime();
  using _network = memoryNetwork();
  await assert.rejects(
    new AllenBradley("logix.test").connect(),
    /logix.test:44818: the connection was refused/,
  );
  await time.advance(0);
  assert.equal(time.timers, 0);
  assert.throws(() => new AllenBradley(), /ipAddress must be/);
});

Deno.test("a listener that changes its value hides no later change, and misleads no other", async () => {
  await using at = await rig();
  const heard = [];
  at.controller.onData(({ value }) => value.Temp = 50);
  at.controller.onData(({ value }) => heard.push(value.Temp));
  at.controller.subscribe("Recipe", 100);
  await at.time.advance(10);
  assert.deepEqual(heard, [0]);
  at.plc.set("Recipe.Temp", 50);
  await at.time.advance(500);
  assert.deepEqual(heard, [0, 50]);
});

Deno.test("nothing is heard of a tag once it is unsubscribed, even from the same poll", async () => {
  await using at = await rig();
  at.controller.onData(() => at.controller.unsubscribe("Level"));
  at.controller.subscribe(["Speed", "Level"], 100);
  await at.time.advance(500);
  assert.deepEqual(at.data, ["Speed=0"]);
});

Deno.test("a listener that is no function is refused", () => {
  const controller = new AllenBradley("logix.test");
  assert.throws(() => controller.onData("log"), /listener must be a function, not "log"/);
  assert.throws(() => controller.onError(), { code: "INVALID_OPTION" });
});

Deno.test("a write that is under way at a disconnect is not overtaken after the next connect", async () => {
  await using at = await rig();
  const { controller, plc, time } = at;
  plc.delay(1_000);
  const earlier = controller.writeTag("Speed", 1);
  await time.advance(10);
  plc.heal();
  controller.disconnect();
  const later = controller.connect().then(() => controller.writeTag("Speed", 2));
  await time.advance(2_000);
  await Promise.all([earlier, later]);
  assert.equal(plc.get("Speed"), 2);
});

Deno.test("every disconnect waits for the link to close, not only the first", async () => {
  await using at = await rig();
  at.plc.delay(100);
  at.controller.writeTag("Speed", 1);
  at.controller.disconnect();
  const valueWhenClosed = at.controller.disconnect().then(() => at.plc.get("Speed"));
  await at.time.advance(1_000);
  assert.equal(await valueWhenClosed, 1);
});

Deno.test("a connect that fails during an outage does not end the reconnecting", async () => {
  await using at = await rig();
  at.network.cut();
  await at.time.advance(1_000);
  const refused = assert.rejects(at.controller.connect(), { code: "NOT_CONNECTED" });
  await at.time.advance(1_000);
  await refused;
  at.network.restore();
  await at.time.advance(10_000);
  assert.equal(at.controller.isConnected(), true);
});
