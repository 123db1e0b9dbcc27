import { topicLevel } from "../../src/host/record/uplink.ts";
import { startHost } from "../../src/mod.ts";
import { S7Simulator } from "../../src/testing/mod.ts";
import { assert } from "../support/assert.ts";
import { availableDialects, scratchDatabase } from "../support/databases.ts";
import { brokerTest, startMosquitto, withoutMosquitto } from "../support/mosquitto.ts";
import { testThatNeeds } from "../support/needs.ts";
import { gantry } from "../support/process.ts";
import { startRelay } from "../support/relay.ts";
import { eventually, tempFolder } from "../support/world.ts";

const fleetTest = testThatNeeds(
  withoutMosquitto || (!availableDialects.includes("postgres") && "it needs a postgres server"),
);

fleetTest(
  "three gateways feed one broker and one table, through a broker restart, with nothing missing",
  async () => {
    using folder = tempFolder();
    await using scratch = await scratchDatabase("postgres");
    await using broker = await startMosquitto();
    await using relay = await startRelay(broker.port);
    await using plc = new S7Simulator();
    const plcs = {
      press: { driver: "s7", ...await plc.start(), poll: "10ms", tags: { "COUNT+#": "MD0" } },
    };
    const observers = [await broker.observe("gantry/#")];
    await using stack = new AsyncDisposableStack();
    const names = ["one", "two", "three"];
    const hosts = await Promise.all(names.map(async (name) =>
      stack.use(
        await startHost({
          name,
          plcs,
          data: folder.file(name),
          databases: { plant: scratch.options },
          mqtt: { broker: `mqtt://127.0.0.1:${relay.port}` },
          record: [{ database: "plant" }, { to: "mqtt" }],
        }),
      )
    ));
    let count = 0;
    const countOn = async (steps) => {
      for (let step = 0; step <= steps; step++) {
        plc.set("MD0", count += Math.sign(step));
        await eventually(() =>
          hosts.forEach((host) => assert.equal(host.tags.get("press", "COUNT+#").value, count))
        );
      }
    };
    const expected = () => [...Array(count + 1).keys()];
    const allHeard = () =>
      eventually(() => {
        for (const name of names) {
          const samples = observers.flatMap(({ heard }) => heard).filter(({ topic }) =>
            topic === `gantry/${name}/tags/press/COUNT%2B%23`
          ).map(({ text }) => JSON.parse(text));
          assert.deepEqual([
            ...new Map(samples.map(({ number, value }) => [number, value])).values(),
          ], expected());
        }
      }, 40_000);

    await countOn(20);
    await allHeard();
    // The gateways are kept off the new broker until the observer is back: it has no session there.
    relay.onRequest = () => (relay.cut(), []);
    await broker.stop();
    await countOn(20);
    await broker.start();
    observers.push(await broker.observe("gantry/#"));
    relay.onRequest = (chunk) => [chunk];
    await countOn(20);
    await allHeard();
    for (const name of names) {
      await eventually(async () =>
        assert.deepEqual(
          (await scratch.sql(`SELECT value FROM samples WHERE gateway = '${name}' ORDER BY id`))
            .flat(),
          expected(),
        )
      );
    }
  },
);

brokerTest("the status is retained, and turns offline on a stop and on a death", async () => {
  using folder = tempFolder();
  await using broker = await startMosquitto();
  const file = folder.file(
    "g.yaml",
    `mqtt: { broker: "${broker.url}", topic: plant/line1 }\nrecord: [{ to: mqtt }]`,
  );
  const { heard } = await broker.observe("plant/line1/status");
  for (const signal of ["SIGTERM", "SIGKILL"]) {
    await using gateway = gantry(["run", file]);
    await eventually(() => assert.equal(heard.at(-1).text, '{"online":true}'));
    await gateway.stop(signal);
    await eventually(() => assert.equal(heard.at(-1).text, '{"online":false}'));
  }
  const late = await broker.observe("plant/#");
  await eventually(() =>
    assert.deepEqual(late.heard, [{
      topic: "plant/line1/status",
      text: '{"online":false}',
      retain: true,
    }])
  );
});

brokerTest("a topic that a reload moves gets the tags that never change", async () => {
  using folder = tempFolder();
  await using broker = await startMosquitto();
  await using plc = new S7Simulator();
  const { heard } = await broker.observe("+/tags/#");
  const plcs = { press: { driver: "s7", ...await plc.start(), tags: { A: "MW0" } } };
  const settings = (topic) => ({
    plcs,
    data: folder.path,
    mqtt: { broker: broker.url, topic },
    record: [{ to: "mqtt" }],
  });
  await using host = await startHost(settings("old"));
  await eventually(() => assert.equal(heard.at(-1).topic, "old/tags/press/A"));
  await host.reload(settings("new"));
  await eventually(() => assert.equal(heard.at(-1).topic, "new/tags/press/A"));
});

Deno.test("no two names share a topic level, and none is a wildcard", () => {
  assert.deepEqual(["+", "#", "%2B", "Größe 1", "\uffff"].map(topicLevel), [
    "%2B",
    "%23",
    "%252B",
    "Größe 1",
    "%EF%BF%BF",
  ]);
});

Deno.test("settings that would leave a gateway open, or go nowhere, are mistakes", async () => {
  const plcs = { press: { driver: "s7", host: "plc.invalid", tags: { A: "MW0" } } };
  for (
    const [settings, message] of [
      [{ record: [{ to: "mqtt" }] }, /needs an mqtt section/],
      [{ mqtt: { broker: "http://x" } }, /must be given as mqtt:/],
      [{ mqtt: { broker: "mqtt://127.0.0.1", topic: "a/#" } }, /without \+ or #/],
      [{ vrpc: { broker: "mqtt://broker.invalid" } }, /Give a login, or allowAnonymous/],
      [
        { plcs, vrpc: { broker: "mqtt://127.0.0.1", connectors: ["PLC.invalid"] } },
        /would get round the rules of press/,
      ],
    ]
  ) await assert.rejects(startHost(settings), { code: "INVALID_CONFIG", message });
});
