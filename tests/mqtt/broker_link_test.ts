import { brokerMachine } from "../../actors/mqtt/broker_machine.ts";
import { watchedActor } from "../../actors/run_actor.ts";
import { BrokerLink } from "../../src/mqtt/broker_link.ts";
import { fakeTime } from "../../src/testing/mod.ts";
import { assert } from "../support/assert.ts";
import { brokerTest, startMosquitto } from "../support/mosquitto.ts";
import { startRelay } from "../support/relay.ts";
import { eventually } from "../support/world.ts";

Deno.test("a broker that is silent, or throws its client out at once, is retried ever more slowly", async () => {
  for (
    const dialled of [
      () => {},
      (tell) => (tell({ type: "ready" }), setTimeout(tell, 100, { type: "lost", reason: "out" })),
    ]
  ) {
    using time = fakeTime();
    let [attempts, open] = [0, 0];
    const dial = (tell) => (attempts++, open++, dialled(tell), () => open--);
    const actor = watchedActor(brokerMachine, { where: "b", dial, lost() {} }, assert.ifError)
      .start();
    await time.advance(3_600_000);
    actor.stop();
    assert.ok(attempts > 100 && attempts < 500 && open === 0, `${attempts} attempts`);
  }
});

brokerTest(
  "a link gets ready anew after a cut, and never sends again what was not acknowledged",
  async () => {
    await using broker = await startMosquitto();
    await using relay = await startRelay(broker.port);
    const observer = await broker.observe();
    const heard = [];
    const will = { topic: "will", payload: "gone", qos: 1, retain: false };
    const link = new BrokerLink({ url: `mqtt://127.0.0.1:${relay.port}`, clientId: "test", will }, {
      connected: () => link.subscribe(["in"], 1),
      message: (_topic, payload) => heard.push(String(payload)),
      crashed: assert.ifError,
    });
    await assert.rejects(link.publish("out", "early", { qos: 1 }), { code: "BROKER_AWAY" });
    await eventually(() => assert.equal(link.report().state, "ready"));
    relay.onRequest = () => (relay.cut(), []);
    await assert.rejects(link.publish("out", "lost", { qos: 1 }), { code: "BROKER_AWAY" });
    relay.onRequest = (chunk) => [chunk];
    await eventually(() => assert.equal(link.report().state, "ready"));
    await link.publish("in", "back", { qos: 1 });
    await eventually(() => assert.deepEqual(heard, ["back"]));
    await link.close(() => link.publish("out", "bye", { qos: 1 }));
    await eventually(() =>
      assert.deepEqual(observer.heard.map(({ text }) => text), ["gone", "back", "bye"])
    );
  },
);

brokerTest("a goodbye is not taken for an outage", async () => {
  await using broker = await startMosquitto();
  const outages = [];
  await using link = new BrokerLink({ url: broker.url, clientId: "test" }, {
    lost: (reason) => outages.push(reason),
    crashed: assert.ifError,
  });
  await eventually(() => assert.equal(link.report().state, "ready"));
  await link.close(() => link.publish("out", "bye", { qos: 1 }));
  assert.deepEqual(outages, []);
});
