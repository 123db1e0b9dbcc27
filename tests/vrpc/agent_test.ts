import { RecentRequests } from "../../actors/vrpc/recent_requests.ts";
import { VrpcAgent } from "../../src/vrpc/mod.ts";
import { assert } from "../support/assert.ts";
import { brokerTest } from "../support/mosquitto.ts";
import { eventually, freePort } from "../support/world.ts";
import { rawClient, startAgent } from "./agent_fixture.ts";

const CREATE = "Tank/__static__/__createShared__";
const ISOLATE = "Tank/__static__/__createIsolated__";

/** Crashes the agent once, and waits until its supervisor has brought it back. */
async function crash({ agent }, client) {
  const { isRepeat } = RecentRequests.prototype;
  RecentRequests.prototype.isRepeat = () => assert.fail("a planted fault");
  try {
    await client.send("Tank/own/who", { i: "crash" });
    await eventually(() => assert.equal(agent.inspect().counters.restarts, 1));
  } finally {
    RecentRequests.prototype.isRepeat = isRepeat;
  }
  await eventually(() => assert.equal(agent.inspect().state, "ready"));
}

brokerTest("after a crash it is back, and runs no retained or repeated request", async () => {
  await using world = await startAgent();
  assert.equal(world.agent.inspect().state, "ready");
  const client = await rawClient(world.broker);
  const write = { i: "write", a: [1] };
  await client.send("Tank/own/fill", write, { retain: true });
  await client.send("Tank/own/fill", write);
  await client.ask(CREATE, "t1", "one");
  await crash(world, client);
  await client.send("Tank/own/fill", write);
  assert.equal((await client.ask("Tank/own/fill", 0)).r, 1);
  const { repeats, retained } = world.agent.inspect().counters;
  assert.deepEqual([repeats, retained, world.closed], [2, 1, ["one"]]);
});

brokerTest("a caller reaches only what was registered", async () => {
  await using world = await startAgent({ functions: ["fill"], creatable: false });
  const { ask } = await rawClient(world.broker);
  const names = ["same", "_drain", "emit", "on", "constructor", "__proto__", "toString"];
  const paths = ["Tank/__static__/call", "Tank/none/fill", "None/own/fill"];
  for (const path of [...paths, ...names.map((name) => `Tank/own/${name}`)]) {
    assert.equal((await ask(path)).e.code, "NOT_FOUND", path);
  }
  assert.match((await ask(CREATE, "t1")).e, /may not create/);
  world.adapter.addInstance("Tank", "duck", { fill: () => "quack", same: () => 1 });
  assert.equal((await ask("Tank/duck/fill")).r, "quack");
  assert.equal((await ask("Tank/duck/same")).e.code, "NOT_FOUND");
  world.adapter.removeInstance("duck");
  assert.equal((await ask("Tank/duck/fill")).e.code, "NOT_FOUND");
});

brokerTest("overloads, defaults, custom types and the constructor's guard", async () => {
  await using world = await startAgent({
    constructorGuard: ([label]) => label === "async" ? Promise.resolve(true) : label !== "far",
    types: { Litres: (json) => ({ litres: json.toFixed(1) }) },
    describe: {
      same: [
        { params: [{ name: "text", type: "string", default: "none" }] },
        { params: [{ name: "amount", type: "Litres" }] },
      ],
      fill: { params: [{ name: "by", type: "number" }] },
    },
  });
  const { ask } = await rawClient(world.broker);
  assert.equal((await ask("Tank/own/same")).r, "none");
  assert.deepEqual((await ask("Tank/own/same", 2)).r, { litres: "2.0" });
  assert.match((await ask("Tank/own/same", true)).e.message, /type string, or amount must be/);
  assert.match((await ask("Tank/own/fill")).e.message, /by is required/);
  for (const label of ["far", "async"]) assert.match((await ask(CREATE, "t", label)).e, /may not/);
  assert.equal((await ask(CREATE, "t", "near")).r, "t");
});

brokerTest("malformed requests get errors, and replies stay off others' topics", async () => {
  await using world = await startAgent();
  const { ask, send, reply } = await rawClient(world.broker);
  const fill = "Tank/own/fill";
  await send(fill, '{"i":"cut","s":"plant/desk/a","a":[1');
  assert.equal((await reply("cut")).e.code, "BAD_MESSAGE");
  await send(fill, { i: "bare", a: 1 });
  assert.equal((await reply("bare")).e.code, "BAD_MESSAGE");
  assert.equal((await ask(fill, "x".repeat(5_000_000))).e.code, "TOO_LARGE");
  assert.equal((await ask(fill, JSON.parse("[".repeat(99) + "]".repeat(99)))).e.code, "TOO_DEEP");
  assert.equal((await ask("Tank/own/big")).e.code, "BAD_RESULT");
  assert.match((await ask(CREATE, "a/#")).e, /printable characters/);
  for (const s of ["other/a/b", `plant/line1/${fill}`, "plant/x/__agentInfo__", "plant/a/#"]) {
    await send(fill, { i: "stray", a: [1], s });
    assert.equal((await ask("Tank/own/on", "level", `__e__${s}`)).e.code, "FORBIDDEN");
  }
  assert.deepEqual([world.own.level, world.agent.inspect().counters.restarts], [0, 0]);
});

brokerTest("a client cannot touch another's isolated instance or listeners", async () => {
  await using world = await startAgent();
  const [a, b] = [await rawClient(world.broker), await rawClient(world.broker, "plant/desk/b")];
  await a.ask(ISOLATE, "mine");
  await a.ask("Tank/own/on", "level", "__e__plant/desk/a");
  assert.equal((await b.ask("Tank/mine/fill", 1)).e.code, "NOT_FOUND");
  assert.equal((await b.ask("Tank/__static__/__delete__", "mine")).r, false);
  assert.match((await b.ask(CREATE, "mine")).e, /is taken/);
  await b.ask("Tank/own/removeAllListeners", "level");
  assert.equal(world.own.listenerCount("level"), 1);
  await a.ask("Tank/own/removeAllListeners", "level");
  assert.equal(world.own.listenerCount("level"), 0);
});

brokerTest("limits refuse, and a client that may have left unheard makes room", async () => {
  await using world = await startAgent();
  const { ask, send } = await rawClient(world.broker);
  const times = (count, path, a) =>
    Promise.all(Array.from({ length: count }, (_, i) => send(path, { i, a: a(i) })));
  await times(1_000, ISOLATE, (i) => [`t${i}`]);
  assert.match((await ask(ISOLATE, "more")).e, /1000 instances/);
  await world.broker.stop();
  await world.broker.start();
  await eventually(() => assert.equal(world.agent.inspect().counters.reconnects, 1));
  const next = await rawClient(world.broker, "plant/desk/b");
  await next.ask("Tank/own/who");
  assert.equal((await next.ask(ISOLATE, "more")).r, "more");

  await Promise.all(Array.from({ length: 999 }, (_, i) => next.send("Tank/own/hang", { i })));
  const { r: token } = await next.ask("Tank/own/hang");
  assert.equal((await next.ask("Tank/own/fill", 1)).e.code, "BUSY");
  assert.equal(world.own.level, 0);
  await world.agent.close();
  assert.equal((await next.reply(token)).e.code, "OUTCOME_UNKNOWN");
});

brokerTest("unregistering leaves nothing retained", async () => {
  await using world = await startAgent();
  const retained = async () => {
    const observer = await world.broker.observe("plant/#");
    await observer.publishAsync("plant/mark", "mark", { qos: 1 });
    await eventually(() => assert.equal(observer.heard.at(-1)?.text, "mark"));
    return observer.heard.filter(({ retain }) => retain).length;
  };
  assert.equal(await retained(), 3);
  await world.agent.close({ unregister: true });
  assert.equal(await retained(), 0);
});

Deno.test("close ends a serve that still waits for its broker", async () => {
  for (const waits of [false, true]) {
    const agent = VrpcAgent.create({ broker: `mqtt://127.0.0.1:${freePort()}` });
    const serving = agent.serve();
    if (waits) await eventually(() => assert.ok(agent.inspect().problem));
    await agent.close();
    await serving;
    await assert.rejects(agent.serve(), { code: "CLOSED" });
  }
});

Deno.test("wrong options are refused at once", () => {
  const broker = "mqtt://127.0.0.1:1";
  assert.throws(() => VrpcAgent.create({}), /the broker must be given/);
  assert.throws(() => VrpcAgent.create({ broker, agent: "a/b" }), { code: "INVALID_NAME" });
  assert.throws(() => VrpcAgent.create({ broker, domian: "x" }), /domain/);
});

brokerTest("an event's name that is an object is refused in words", async () => {
  await using world = await startAgent();
  const client = await rawClient(world.broker);
  const { e } = await client.ask("Tank/own/on", { toString: 1 }, "__e__plant/desk/a/level");
  assert.match(e.message ?? e, /an event's name is text, not an object/);
});
