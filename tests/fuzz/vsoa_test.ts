import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { frame, FrameType } from "../../actors/messages.ts";
import { connectTcp } from "../../src/net/tcp.ts";
import { fakeTime, memoryNetwork } from "../../src/testing/mod.ts";
import { decodeDatagram, encodeFrame, FrameReader } from "../../src/vsoa/codec.ts";
import { Client, Server } from "../../src/vsoa/mod.ts";
import { checkServerAddress, decodeMessage, encodeMessage } from "../../src/vsoa/position_wire.ts";
import { assert } from "../support/assert.ts";
import { fuzz, outcomeOf } from "./fuzz.ts";
import { byteEdits, jsonMutants, mutants, mutate, place, split, treeMutants } from "./mutate.ts";

const FRAMES = [
  frame(FrameType.SERVER_INFO, { param: { passwd: "secret" } }),
  frame(FrameType.RPC, { url: "/echo", seqno: 7, param: { a: [1] } }),
  frame(FrameType.SUBSCRIBE, { url: "/tags/", seqno: 8 }),
  frame(FrameType.UNSUBSCRIBE, { param: ["/tags/", "/a"], seqno: 9 }),
  frame(FrameType.DATAGRAM, { url: "/log", param: "é" }),
  frame(FrameType.QOS, { param: { priority: 3 } }),
  frame(FrameType.PING, { seqno: 10 }),
];
const packetOf = (given, data) =>
  encodeFrame({ ...given, param: JSON.stringify(given.param), data });
const PACKETS = FRAMES.map((given) => packetOf(given, Buffer.of(1, 2, 3)));

function assertSurvives(read) {
  assert.deepEqual(decodeDatagram(encodeFrame(read)), read);
}

Deno.test("damaged VSOA bytes give the same frames or the same error, however they are split", () => {
  const inputs = fc.tuple(mutants([Buffer.concat(PACKETS)], byteEdits), fc.array(place));
  const readAll = (pieces) => {
    const reader = new FrameReader();
    return outcomeOf(() => pieces.flatMap((piece) => reader.read(piece)));
  };
  return fuzz("VSOA streams", 5, inputs, async ([bytes, cuts]) => {
    const whole = await readAll([bytes]);
    assert.deepEqual(await readAll(split(bytes, cuts)), whole);
    whole.value?.forEach(assertSurvives);
    return !whole.error;
  });
});

Deno.test("a quick packet is dropped, or is the frame that TCP would give", () =>
  fuzz("VSOA quick packets", 5, mutants(PACKETS, byteEdits), (bytes) => {
    const read = decodeDatagram(bytes);
    if (!read) return false;
    const reader = new FrameReader();
    const first = bytes.values().flatMap((byte) => reader.read(Buffer.of(byte))).next().value;
    assert.deepEqual(read, first);
    return true;
  }));

Deno.test("a server outlives damaged conversations, and serves its other clients", async () => {
  using time = fakeTime();
  using _network = memoryNetwork();
  await using server = new Server({ passwd: "secret" });
  server.on("/echo", (cli, request, payload) => cli.reply(0, request.seqno, payload));
  await server.start({ port: 3001 });
  await using client = new Client({ passwd: "secret" });
  await client.connect({ port: 3001 });
  const params = treeMutants([FRAMES.map(({ param }) => param ?? {})]);
  const conversations = fc.oneof(
    params.map((all) => Buffer.concat(FRAMES.map((it, n) => packetOf({ ...it, param: all[n] })))),
    byteEdits.map((edits) => mutate(Buffer.concat(PACKETS), edits)),
  );
  await fuzz("VSOA conversations", 1, conversations, async (bytes) => {
    const socket = connectTcp({ host: "127.0.0.1", port: 3001 }).on("error", () => {}).resume();
    socket.write(bytes);
    await time.advance(1);
    const isKept = !socket.destroyed;
    socket.destroy();
    await time.advance(1);
    assert.equal(server.count(true), 1);
    assert.equal((await client.fetch("/echo", {}, { param: "ok" })).payload.param, "ok");
    return isKept;
  });
});

Deno.test("a position answer is refused clearly, or means the same when sent on", () => {
  const answers = jsonMutants([
    { name: "press", domain: 2, addr: "127.0.0.1", port: 3001, security: false },
    { name: "oven", addr: "::1", port: 65_535 },
  ]);
  return fuzz("position messages", 5, answers, async (bytes) => {
    const { value } = await outcomeOf(() => checkServerAddress(decodeMessage(bytes) ?? {}));
    if (value) assert.deepEqual(checkServerAddress(decodeMessage(encodeMessage(value))), value);
    return value !== undefined;
  });
});
