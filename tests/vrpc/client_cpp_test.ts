// Our client against a script that speaks the C++ agent's dialect. It is not the real agent.
import { VrpcClient } from "../../src/vrpc/client.ts";
import { assert } from "../support/assert.ts";
import { brokerTest, startMosquitto } from "../support/mosquitto.ts";
import { eventually, freePort } from "../support/world.ts";

const className = "Bar";
const classInfo = {
  className,
  instances: ["bar"],
  memberFunctions: ["mix-string", "mix-string:number", "clean", "onDrink-string", "sleep"],
  staticFunctions: ["__createShared__-string", "__delete__-string", "motto"],
  meta: null,
  v: 3,
};

async function scriptedAgent(broker) {
  const peer = await broker.observe("plant/cpp/Bar/+/+");
  const send = (topic, json, retain) =>
    peer.publishAsync(topic, JSON.stringify(json), { qos: 1, retain });
  peer.on("message", (topic, payload) => {
    const request = JSON.parse(payload);
    const { a, s } = request;
    const name = topic.split("/")[4];
    const signature = [name, a.map((arg) => typeof arg).join(":")].filter(Boolean).join("-");
    if (name === "sleep") return;
    if (name === "onDrink") {
      for (const drink of ["gin", "rum"]) send(s, { a: [drink], i: a[0], s });
    }
    const results = { "mix-string": a[0], "mix-string:number": `${a[1]} ${a[0]}`, motto: "cheers" };
    const r = { ...results, "__createShared__-string": a[0], "__delete__-string": true }[signature];
    const isKnown = [...classInfo.memberFunctions, ...classInfo.staticFunctions].includes(
      signature,
    );
    send(s, { ...request, ...isKnown ? { r: r ?? null } : { e: `Could not find ${signature}` } });
  });
  await send("plant/cpp/__agentInfo__", { status: "online", hostname: "cpp", v: 3 }, true);
  await send("plant/cpp/Bar/__classInfo__", classInfo, true);
  return peer;
}

brokerTest(
  "signatures, echoed requests, text errors, null, and events on the address",
  async () => {
    await using broker = await startMosquitto();
    const peer = await scriptedAgent(broker);
    await using client = new VrpcClient({ broker: broker.url, domain: "plant", agent: "cpp" });
    await client.connect();
    const names = client.getAvailableMemberFunctions({ className });
    assert.deepEqual(names, ["mix", "clean", "onDrink", "sleep"]);
    const bar = await client.create({ className, instance: "bar" });
    for (const junk of ["{", "null", "[]", '{"instances":7,"status":1}']) {
      for (const topic of ["plant/cpp/Bar/__classInfo__", "plant/cpp/__agentInfo__"]) {
        await peer.publishAsync(topic, junk, { qos: 1 });
      }
      await peer.publishAsync(client.getClientId(), junk, { qos: 1 });
    }
    assert.deepEqual([await bar.mix("gin"), await bar.mix("gin", 2)], ["gin", "2 gin"]);
    assert.deepEqual(client.getAvailableMemberFunctions({ className }), names);
    assert.equal(await bar.clean(), null);
    await assert.rejects(bar.mix(1), { code: "REMOTE_ERROR", message: /not find mix-number/ });
    const drinks = [];
    await bar.vrpcOn("onDrink", (drink) => drinks.push(drink));
    await eventually(() => assert.deepEqual(drinks, ["gin", "rum"]));
    assert.equal(await client.callStatic({ className, functionName: "motto" }), "cheers");
    await assert.rejects(client.callAll({ className, functionName: "clean" }), /has no callAll/);
    assert.equal(await client.delete("bar"), true);
  },
);

brokerTest("silence ends in a time-out, and too many calls are refused", async () => {
  await using broker = await startMosquitto();
  await scriptedAgent(broker);
  await using client = new VrpcClient({ broker: broker.url, domain: "plant", timeout: 500 });
  await eventually(() => client.connect());
  const bar = await eventually(() => client.getInstance("bar"));
  await Promise.all([
    assert.rejects(bar.sleep(), { code: "TIMEOUT", message: /outcome is unknown/ }),
    assert.rejects(client.create({ agent: "cpp", className: "Pub" }), { code: "NOT_FOUND" }),
  ]);
  const calls = Array.from({ length: 10_001 }, () => bar.sleep().catch(({ code }) => code));
  assert.equal(await calls.pop(), "BUSY");
  await client.close();
  assert.deepEqual(new Set(await Promise.all(calls)), new Set(["OUTCOME_UNKNOWN"]));
});

Deno.test("wrong options and an absent broker get clear errors", async () => {
  const broker = `mqtt://127.0.0.1:${freePort()}`;
  assert.throws(() => new VrpcClient({ domain: "plant" }), /needs a broker/);
  assert.throws(() => new VrpcClient({ broker, domain: "a/#" }), /domain/);
  assert.throws(() => new VrpcClient({ broker, timeout: 0 }), /timeout/);
  await using client = new VrpcClient({ broker, timeout: 50 });
  await assert.rejects(client.getInstance("bar"), /call connect\(\) first/);
  await assert.rejects(client.connect(), { code: "NOT_CONNECTED", message: /127.0.0.1/ });
});
