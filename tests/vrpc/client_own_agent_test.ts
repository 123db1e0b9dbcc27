import { VrpcClient } from "../../src/vrpc/mod.ts";
import { assert } from "../support/assert.ts";
import { brokerTest } from "../support/mosquitto.ts";
import { eventually } from "../support/world.ts";
import { startAgent } from "./agent_fixture.ts";

brokerTest("our client drives our agent, through a broker restart", async () => {
  await using world = await startAgent();
  const { broker, own, closed } = world;
  await using client = new VrpcClient({ broker: broker.url, domain: "plant", agent: "line1" });
  await client.connect();
  const className = "Tank";
  const mine = await client.create({ className, args: ["mine"], isIsolated: true });
  assert.deepEqual([await mine.fill(2), await mine.settle("calm")], [2, "calm"]);
  assert.equal(await mine.same("__p__text"), "__p__text");
  await assert.rejects(mine.big(), { code: "REMOTE_ERROR", cause: { code: "BAD_RESULT" } });
  assert.equal(await client.callStatic({ className, functionName: "sum", args: [1, 2] }), 3);

  const tank = await client.getInstance("own");
  assert.deepEqual(
    client.getAvailableClasses(),
    Object.keys(client.getSystemInformation().line1.classes),
  );
  assert.ok(client.getAvailableStaticFunctions({ className }).includes("sum"));
  const heard = [];
  await tank.on("level", (level) => heard.push(level));
  await broker.stop();
  await eventually(() => assert.equal(client.connected, false));
  await broker.start();
  await eventually(async () => (await tank.fill(0), assert.equal(heard.at(-1), 0)));
  // The old registration can be heard before the new one has replaced it.
  await tank.fill(0);
  await tank.fill(0);
  heard.length = 0;
  assert.deepEqual(await client.callAll({ className, functionName: "fill", args: [5] }), [
    { agent: "line1", id: "own", val: 5, err: null },
  ]);
  assert.deepEqual([heard, own.listenerCount("level"), await mine.fill(1)], [[5], 1, 3]);
  await tank.removeAllListeners("level");
  assert.equal(own.listenerCount("level"), 0);
  await client.close();
  await eventually(() => assert.deepEqual(closed, ["mine"]));
});
