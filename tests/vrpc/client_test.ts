// Our client against the official agent, under Node, through Mosquitto.
import { VrpcClient } from "../../src/vrpc/client.ts";
import { assert } from "../support/assert.ts";
import { startMosquitto, withoutMosquitto } from "../support/mosquitto.ts";
import { succeeds, testThatNeeds } from "../support/needs.ts";
import { startPeer } from "../support/peer.ts";
import { inRepository, runScript } from "../support/process.ts";
import { startRelay } from "../support/relay.ts";
import { eventually } from "../support/world.ts";

const test = testThatNeeds(
  withoutMosquitto ||
    !succeeds("node", ["-e", "require('vrpc')"], { cwd: inRepository("tests/peers") }) &&
      "it needs Node, and `npm ci` in tests/peers",
);
const className = "Counter";

async function plant(options = {}) {
  const stack = new AsyncDisposableStack();
  const broker = stack.use(await startMosquitto());
  const relay = stack.use(await startRelay(broker.port));
  const startAgent = async (name, instance) => {
    const peer = stack.use(startPeer("vrpc_agent"));
    await peer.serve(broker.url, name, instance);
    return peer;
  };
  const agent = await startAgent("line1", "main");
  const url = `mqtt://127.0.0.1:${relay.port}`;
  const client = stack.use(new VrpcClient({ broker: url, domain: "plant", ...options }));
  await client.connect();
  const main = await client.getInstance("main");
  return Object.assign(stack, { broker, relay, agent, startAgent, client, main });
}

test("instances, results, promises and errors", async () => {
  await using world = await plant({ agent: "line1" });
  const { client } = world;
  const news = [];
  client.on("instanceNew", (names) => news.push(`+${names}`));
  client.on("instanceGone", (names) => news.push(`-${names}`));
  client.on("class", () => Promise.reject(new Error("a listener's own fault")));
  const counter = await client.create({ className, instance: "second", args: [10] });
  assert.deepEqual([await counter.add(undefined), await counter.later(4)], [11, 15]);
  await assert.rejects(counter.later(0), { code: "REMOTE_ERROR", message: /no step/ });
  await assert.rejects(counter.fail(), { message: /second.fail.*jammed/, cause: "E42" });
  await assert.rejects(counter.huge(), { code: "NOT_SERIALIZABLE" });
  for (const bad of [NaN, 1n, "__f__x", { nested: () => {} }, new Map()]) {
    await assert.rejects(counter.add(bad), { code: "INVALID_ARGUMENT" });
  }
  await assert.rejects(counter.add("x".repeat(2 ** 24)), { code: "TOO_LARGE" });
  assert.equal(await client.callStatic({ className, functionName: "greet" }), "Hello, world");
  await assert.rejects(client.callStatic({ className, functionName: "no" }), {
    code: "UNKNOWN_FUNCTION",
  });
  assert.deepEqual(await client.callAll({ className, functionName: "add", args: [2] }), [
    { agent: "line1", id: "main", val: 2, err: null },
    { agent: "line1", id: "second", val: 17, err: null },
  ]);
  await client.create({ className, instance: "hidden", isIsolated: true });
  assert.deepEqual(client.getAvailableInstances({ className }), ["main", "second"]);
  assert.deepEqual([await client.delete("hidden"), await client.delete("second")], [true, true]);
  assert.deepEqual(news, ["+second", "-second"]);
  await assert.rejects(client.getInstance("second", { noWait: true }), { code: "NOT_FOUND" });
  await assert.rejects(client.create({ className, args: [-1] }), /cannot be negative/);
});

test("callbacks and listeners, and the clean-up after a goodbye", async () => {
  await using world = await plant();
  const { client, main, agent } = world;
  const heard = { on: [], single: [], lasting: [] };
  const listener = (count) => heard.on.push(count);
  await main.on("changed", listener);
  await main.watch((count) => heard.single.push(count));
  assert.equal(await main.vrpcOn("watch", (count) => heard.lasting.push(count)), "watching");
  await main.add();
  await main.add();
  await main.off("changed", listener);
  main.vrpcOff("watch");
  await main.add();
  assert.deepEqual(heard, { on: [1, 2], single: [1], lasting: [1, 2] });
  assert.equal(await agent.listeners("main"), 2);
  await main.on("a/#/+", listener);
  await main.emit("a/#/+", "odd");
  assert.equal(heard.on.at(-1), "odd");
  await client.create({ agent: "line1", className, instance: "mine", isIsolated: true });
  await client.end();
  await eventually(() => assert.rejects(agent.add("mine", 0), /Could not find/));
  await assert.rejects(main.add(), { code: "CLOSED" });
});

for (const outage of ["a broker restart", "a cut connection"]) {
  test(`after ${outage} listeners hear each event once, and no call is repeated`, async () => {
    await using world = await plant({ bestEffort: false });
    const { client, main, agent, broker, relay } = world;
    const [heard, lost] = [[], []];
    client.on("listenerLost", ({ event }) => lost.push(event));
    await main.on("changed", (count) => heard.push(count));
    await main.vrpcOn("watch", () => {});
    const cutOff = assert.rejects(main.hold(), { code: "OUTCOME_UNKNOWN", message: /unknown/ });
    await eventually(async () => assert.equal(await agent.held(), 1));
    await (outage === "a broker restart" ? broker.stop() : relay.cut());
    await cutOff;
    assert.deepEqual(client.getAvailableAgents(), []);
    await assert.rejects(main.add(100), { code: "NOT_CONNECTED", message: /not sent/ });
    if (outage === "a broker restart") await broker.start();
    await eventually(async () => (await main.add(0), assert.deepEqual(heard.slice(-1), [0])));
    // The old registration can be heard before the new one has replaced it.
    await main.add(0);
    await main.add(0);
    heard.length = 0;
    assert.deepEqual([await main.add(), await main.later(1)], [1, 2]);
    assert.deepEqual([heard, lost, await agent.held()], [[1, 2], ["watch"], 1]);
    assert.equal(await agent.listeners("main"), 2);
  });
}

test("a listener follows its instance to a restarted agent", async () => {
  await using world = await plant();
  const { main, agent } = world;
  const heard = [];
  await main.on("changed", (count) => heard.push(count));
  const cutOff = assert.rejects(main.hold(), { code: "OUTCOME_UNKNOWN", message: /offline/ });
  await agent.kill();
  await cutOff;
  await assert.rejects(main.add(), { code: "AGENT_OFFLINE" });
  const next = await world.startAgent("line1", "main");
  await eventually(async () => assert.equal(await next.listeners("main"), 1));
  await main.add(7);
  assert.deepEqual(heard, [7]);
});

test("two agents with the same instance name and promise tokens are kept apart", async () => {
  await using world = await plant();
  const { client, main, agent } = world;
  const other = await world.startAgent("line2", "main");
  const twin = await client.getInstance("main", { agent: "line2" });
  await assert.rejects(client.getInstance("main"), { code: "AMBIGUOUS" });
  await twin.add(5);
  const [first, second] = [main.hold(), twin.hold()];
  await Promise.all([main.add(0), twin.add(0)]);
  await other.release();
  assert.equal(await second, 5);
  await agent.release();
  assert.equal(await first, 0);
  const all = await client.callAll({ className, functionName: "add" });
  assert.deepEqual(all.map(({ agent, val }) => [agent, val]), [["line1", 1], ["line2", 6]]);
});

test("a promise has a deadline of its own", async () => {
  await using world = await plant({ promiseTimeout: 20 });
  await assert.rejects(world.main.hold(), { code: "TIMEOUT", message: /promiseTimeout.*unknown/ });
});

test("the example runs", async () => {
  await using world = await plant();
  await using example = runScript("examples/vrpc_client.ts", [world.broker.url, "line1"]);
  assert.deepEqual(await example.ended, {
    code: 0,
    output: "changed to 41\nwatched 41.0\nchanged to 42\nwatched 42.0\ncounted 41 42\n",
  });
});

Deno.test("the example's types hold, and wrong uses of a proxy do not compile", async () => {
  const files = ["examples/vrpc_client.ts", "tests/vrpc/client_types.ts"].map(inRepository);
  const command = new Deno.Command(Deno.execPath(), { args: ["check", ...files] });
  const { code, stderr } = await command.output();
  assert.equal(code, 0, new TextDecoder().decode(stderr));
});
