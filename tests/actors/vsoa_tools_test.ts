import { createActor } from "xstate";
import { queryMachine } from "../../actors/vsoa/position_query.ts";
import { robotMachine } from "../../actors/vsoa/robot.ts";
import { fakeTime } from "../../src/testing/fake_time.ts";
import { assert } from "../support/assert.ts";

Deno.test("a silent position server is asked twice, two seconds apart", async () => {
  using time = fakeTime();
  const asked = [];
  const input = { open: () => Promise.resolve(), ask: () => asked.push(performance.now()) };
  const actor = createActor(queryMachine, { input }).start();
  await time.advance(3999);
  assert.equal(actor.getSnapshot().status, "active");
  await time.advance(1);
  assert.deepEqual([asked, actor.getSnapshot().status], [[0, 2000], "done"]);
});

Deno.test("a robot backs off between rounds, never gives up, and sees a silent close", async () => {
  using time = fakeTime();
  const tries = [];
  let up = false, connected = false, losses = 0;
  const port = {
    connect(index) {
      tries.push(`${performance.now()}:${index}`);
      connected = up;
      return up ? Promise.resolve() : Promise.reject(new Error("refused"));
    },
    refresh: () => Promise.resolve(),
    isConnected: () => connected,
    connected() {},
    disconnected: () => losses++,
    failed() {},
  };
  const input = { port, servers: 2, backoff: { initial: 1000, max: 30_000, jitter: 0 } };
  const actor = createActor(robotMachine, { input }).start();
  await time.advance(3000);
  assert.deepEqual(tries, ["0:0", "0:1", "1000:0", "1000:1", "3000:0", "3000:1"]);
  await time.advance(3_600_000);
  up = true;
  await time.advance(30_000);
  assert.deepEqual(actor.getSnapshot().value, { ready: "current" });
  connected = false;
  await time.advance(2000);
  assert.deepEqual([losses, connected], [1, true]);
  actor.send({ type: "close" });
  assert.equal(time.timers, 0);
});
