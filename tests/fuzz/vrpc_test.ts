import { Buffer } from "node:buffer";
import { once } from "node:events";
import * as fc from "fast-check";
import { VrpcClient } from "../../src/vrpc/mod.ts";
import { decode, encode } from "../../src/vrpc/wire.ts";
import { assert } from "../support/assert.ts";
import { brokerTest, startMosquitto } from "../support/mosquitto.ts";
import { startAgent } from "../vrpc/agent_fixture.ts";
import { assertClear, fuzz, outcomeOf } from "./fuzz.ts";
import { jsonMutants } from "./mutate.ts";

const CALLER = "plant/desk/a";
const REQUESTS = Object.entries({
  "own/same": [{ deep: [1, "two"] }],
  "own/settle": ["calm"],
  "own/report": ["__f__1"],
  "own/on": ["level", `__e__${CALLER}/level`],
  "own/off": ["level", `__e__${CALLER}/level`],
  "own/removeAllListeners": ["level"],
  "__static__/__createShared__": ["one", "label"],
  "__static__/__createIsolated__": ["two"],
  "__static__/__delete__": ["one"],
  "__static__/__callAll__": ["same", 1],
});

Deno.test("a VRPC message is refused clearly, or means the same when sent on", () => {
  const messages = jsonMutants(REQUESTS.map(([f, a]) => ({ f, a, i: "1", s: CALLER })));
  return fuzz("VRPC JSON", 5, messages, async (bytes) => {
    const { value } = await outcomeOf(() => decode(bytes));
    if (value) assert.equal(encode(decode(new TextEncoder().encode(encode(value)))), encode(value));
    return value !== undefined;
  });
});

brokerTest("an agent answers damaged requests clearly, and goes on serving", async () => {
  await using world = await startAgent();
  const mqtt = await world.broker.observe(CALLER);
  const requests = fc.oneof(
    ...REQUESTS.map(([path, a]) =>
      fc.tuple(fc.constant(path), jsonMutants([{ a, i: "id", s: CALLER }]))
    ),
  );
  let count = 0;
  await fuzz("VRPC requests", 1, requests, async ([path, bytes]) => {
    const i = `probe ${++count}`;
    mqtt.heard.length = 0;
    // Trailing spaces keep an input that comes twice from being taken for a repeat.
    const padding = count.toString(2).replaceAll("0", " ").replaceAll("1", "\t");
    mqtt.publish(`plant/line1/Tank/${path}`, Buffer.concat([bytes, Buffer.from(padding)]));
    mqtt.publish("plant/line1/Tank/__static__/sum", JSON.stringify({ i, s: CALLER, a: [1, 2] }));
    const replies = () => mqtt.heard.map(({ text }) => JSON.parse(text));
    while (!replies().some((reply) => reply.i === i && reply.r === 3)) await once(mqtt, "message");
    // What the class's own `report` throws at a wrong argument is passed on as it is.
    for (const { e } of replies()) if (e && path !== "own/report") assertClear(e.message ?? e);
    return replies().some((reply) => reply.i === "id" && !reply.e);
  });
});

brokerTest("a client outlives damaged replies and announcements", async () => {
  await using broker = await startMosquitto();
  const mqtt = await broker.observe("plant/line1/Tank/+/+");
  const status = { status: "online", hostname: "pc", version: "1" };
  const listing = {
    instances: ["own"],
    memberFunctions: ["fill"],
    staticFunctions: ["sum"],
    meta: { sum: {} },
  };
  const announce = (agent, ...payloads) =>
    ["__agentInfo__", "Tank/__classInfo__"].forEach((topic, n) =>
      mqtt.publish(`plant/${agent}/${topic}`, payloads[n], { retain: agent === "line1" })
    );
  announce("line1", JSON.stringify(status), JSON.stringify(listing));
  await using client = new VrpcClient({ broker: broker.url, domain: "plant" });
  await client.connect();
  const replies = [{ i: "ID", r: [1] }, {
    i: "ID",
    e: { message: "it leaks", code: "X", cause: 1 },
  }];
  const inputs = fc.tuple(jsonMutants(replies), jsonMutants([status]), jsonMutants([listing]));
  await fuzz("VRPC replies", 1, inputs, async ([reply, ...announcements]) => {
    mqtt.once("message", (_topic, request) => {
      const { i, s } = JSON.parse(request);
      announce("line2", ...announcements);
      mqtt.publish(s, Buffer.from(reply.toString("latin1").replace("ID", i), "latin1"));
      mqtt.publish(s, JSON.stringify({ i, r: "second" }));
    });
    const call = { agent: "line1", className: "Tank", functionName: "sum" };
    const { value, error } = await outcomeOf(() => client.callStatic(call));
    assert.equal(error?.code ?? "REMOTE_ERROR", "REMOTE_ERROR");
    for (const { instances } of Object.values(client.getSystemInformation().line2?.classes ?? {})) {
      assert.ok(instances.every((name) => typeof name === "string"));
    }
    return value !== "second";
  });
});
