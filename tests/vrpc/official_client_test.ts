import { assert } from "../support/assert.ts";
import { brokerTest, startMosquitto, withoutMosquitto } from "../support/mosquitto.ts";
import { peerTest, startPeer } from "../support/peer.ts";
import { runScript } from "../support/process.ts";
import { eventually } from "../support/world.ts";
import { startAgent } from "./agent_fixture.ts";

const test = withoutMosquitto ? brokerTest : peerTest;
const hears = (peer, expected) =>
  eventually(async () => assert.deepEqual(await peer.heard(), expected));

test("the official client drives the agent", async () => {
  await using world = await startAgent();
  await using peer = startPeer("vrpc_client");
  const address = await peer.connect(world.broker.url);
  const className = "Tank";
  await assert.rejects(peer.create({ className, instance: "x", args: ["bad"] }), /no such tank/);
  await peer.create({ className, instance: "t1", args: ["one"] });
  assert.equal(await peer.callStatic({ className, functionName: "sum", args: [2, 3] }), 5);
  assert.equal(await peer.call("t1", "who"), address);
  assert.deepEqual(await peer.call("t1", "settle", { a: [1] }), { a: [1] });
  await assert.rejects(peer.call("t1", "settle", "fail"), /it leaks/);
  assert.equal(await peer.call("t1", "same", "__p__text"), "__p__text");

  assert.equal(await peer.call("t1", "on", "level", "<callback>"), true);
  await peer.call("t1", "fill", 4);
  await hears(peer, [[4]]);
  await peer.call("t1", "off", "level", "<callback>");
  assert.equal(world.agent.inspect().queues.listeners.depth, 0);
  await peer.call("t1", "report", "<callback>");
  await hears(peer, [[4], ["one", 4]]);

  await peer.create({ className, instance: "mine", args: ["private"], isIsolated: true });
  await peer.callAll({ className, functionName: "on", args: ["level", "<callback>"] });
  assert.deepEqual(await peer.callAll({ className, functionName: "fill", args: [1] }), [
    { id: "own", val: 1, err: null },
    { id: "t1", val: 5, err: null },
  ]);
  await hears(peer, [[4], ["one", 4], ["own", 1], ["t1", 5]]);
  await assert.rejects(
    peer.callAll({ className, functionName: "_drain", args: [] }),
    /no function/,
  );
  await assert.rejects(peer.delete("own"), /belongs to the host/);
  assert.equal(await peer.delete("t1"), true);
  assert.deepEqual(world.closed, ["one"]);

  await peer.kill();
  await eventually(() => assert.deepEqual(world.closed, ["one", "private"]));
  assert.equal(world.own.listenerCount("level"), 0);
});

test("instances and listeners of the official client outlast a broker restart", async () => {
  await using world = await startAgent();
  await using peer = startPeer("vrpc_client");
  await peer.connect(world.broker.url, { bestEffort: false, timeout: 2_000 });
  await peer.create({ className: "Tank", instance: "t1", args: ["one"] });
  await peer.call("t1", "on", "level", "<callback>");
  await peer.call("t1", "fill", 4);
  await hears(peer, [[4]]);
  await world.broker.stop();
  await eventually(() => assert.ok(world.agent.inspect().problem));
  await world.broker.start();
  await eventually(async () => {
    const { status, classes } = (await peer.system()).line1;
    assert.deepEqual([status, classes.Tank.instances], ["online", ["own", "t1"]]);
    await peer.call("t1", "who");
  });
  assert.equal(await peer.call("t1", "fill", 1), 5);
  await hears(peer, [[4], [5]]);
  await world.agent.close();
  assert.deepEqual(world.closed, ["one"]);
  await eventually(async () => assert.equal((await peer.system()).line1.status, "offline"));
});

test("the example serves its class, and its will tells when it is killed", async () => {
  await using broker = await startMosquitto();
  const flags = ["-b", broker.url, "-d", "plant", "-a", "line1", "-V", "1.2"];
  await using script = runScript("examples/vrpc_agent.ts", flags);
  await using peer = startPeer("vrpc_client");
  await script.prints(/online/);
  await peer.connect(broker.url, { requiresSchema: true });
  await peer.create({ className: "PartCounter", instance: "c", args: [10] });
  assert.equal(await peer.call("c", "add"), 1);
  await assert.rejects(peer.call("c", "add", "2"), /parts must be of type integer/);
  const { version, classes } = (await peer.system()).line1;
  assert.equal(version, "1.2");
  assert.equal(classes.PartCounter.meta.add.params[0].defaultValue, 1);
  assert.equal(classes.PartCounter.meta.__createShared__.params[0].name, "instanceName");
  await script.stop("SIGKILL");
  await eventually(async () => assert.equal((await peer.system()).line1.status, "offline"));
});

Deno.test("the example has no default broker, and shows no mistyped secret", async () => {
  const [bare, typo] = await Promise.all(
    [[], ["--pasword=hunter2"]].map((args) => runScript("examples/vrpc_agent.ts", args).ended),
  );
  assert.deepEqual([bare.code, typo.code], [2, 2]);
  assert.match(bare.output, /the broker must be given/);
  assert.match(typo.output, /unknown option/);
  assert.doesNotMatch(typo.output, /hunter2/);
});
