import { Buffer } from "node:buffer";
import { fakeTime, S7Simulator } from "../../src/testing/mod.ts";
import { assert } from "../support/assert.ts";
import { startRelay } from "../support/relay.ts";
import { s7Link } from "../support/s7.ts";
import { eventually, freePort } from "../support/world.ts";

async function rig(options = {}) {
  const plc = new S7Simulator({ blocks: { 1: 2000 }, pduSize: 240, ...options });
  const relay = await startRelay((await plc.start()).port);
  const requests = [];
  relay.onRequest = (chunk) => (requests.push(chunk), [chunk]);
  const close = () => Promise.all([relay[Symbol.asyncDispose](), plc.close()]);
  return { plc, relay, requests, port: relay.port, [Symbol.asyncDispose]: close };
}

Deno.test("replies that come a byte at a time are put together, in the handshake too", async () => {
  await using at = await rig();
  at.relay.onReply = (chunk) => [...chunk].map((byte) => Uint8Array.of(byte));
  at.plc.set("DB1,DINT0", 123_456_789);
  using link = s7Link(at.port, ["DB1,DINT0"]);
  assert.deepEqual(await link.read(), [123_456_789]);
});

Deno.test("a reply in COTP fragments is put together", async () => {
  await using at = await rig();
  at.plc.set("DB1,INT0", 7);
  using link = s7Link(at.port, ["DB1,INT0"]);
  await link.ready;
  const fragment = (bytes, last) =>
    Buffer.from([3, 0, 0, bytes.length + 7, 2, 0xf0, last, ...bytes]);
  at.relay.onReply = (
    reply,
  ) => [fragment([], 0), fragment(reply.subarray(7, 12), 0), fragment(reply.subarray(12), 0x80)];
  assert.deepEqual(await link.read(), [7]);
});

Deno.test("a change of any one byte is seen, and an array is new at each read", async () => {
  await using at = await rig();
  using link = s7Link(at.port, ["DB1,DWORD0", "DB1,B4.2"]);
  for (const value of [0, 0x01, 0x0101, 0x010101, 0x01010101, 0x01010101, 0]) {
    at.plc.set("DB1,DWORD0", value);
    const readings = await link.read();
    assert.deepEqual(readings, [value, [0, 0]]);
    readings[1].fill(9);
  }
});

Deno.test("an address past the end goes bad alone, and comes back after a download", async () => {
  await using at = await rig({ blocks: { 1: 7 } });
  using link = s7Link(at.port, ["DB1,INT0", "DB1,INT2", "DB1,INT4", "DB1,INT6", "DB2,INT0"]);
  await link.ready;
  using time = fakeTime();
  const values = await link.read();
  assert.deepEqual(values.slice(0, 3), [0, 0, 0]);
  assert.match(values[3], /DB1 bytes 6 to 7: the address is out of range/);
  assert.match(values[4], /DB2 bytes 0 to 1: the object does not exist/);
  at.plc.defineBlock(1, 8);
  at.requests.length = 0;
  assert.deepEqual([await link.read(), at.requests.length], [values, 1]);
  await time.advance(5000);
  assert.deepEqual(await link.read(), [0, 0, 0, 0, values[4]]);
});

Deno.test("no value is cut in two between requests, and no request has over 20 items", async () => {
  await using at = await rig({ pduSize: 960, blocks: { 1: 10_000 } });
  const dense = Array.from({ length: 600 }, (_, n) => `DB1,REAL${2 + 4 * n}`);
  const sparse = Array.from({ length: 70 }, (_, n) => `DB1,B${3000 + 100 * n}`);
  using link = s7Link(at.port, ["DB1,INT0", ...dense, ...sparse]);
  await link.ready;
  let torn = 0;
  at.relay.onRequest = (chunk) => {
    for (let item = 19; item + 12 <= chunk.length; item++) {
      const isItem = chunk.readUInt32BE(item) === 0x120a1002;
      const offset = chunk.readUIntBE(item + 9, 3) / 8;
      if (isItem && offset > 0 && offset < 2402 && offset % 4 !== 2) torn++;
    }
    return [chunk];
  };
  assert.deepEqual([await link.read(), torn], [new Array(671).fill(0), 0]);
});

Deno.test("a string never passes the room that the PLC declared, and keeps that byte", async () => {
  await using at = await rig();
  at.plc.set("DB1,S0.4", "");
  using link = s7Link(at.port, ["DB1,S0.10", "DB1,S20.3"]);
  await assert.rejects(link.write("DB1,S0.10", "fiver"), /room for 4 characters/);
  await link.write("DB1,S0.10", "ab");
  assert.deepEqual(at.plc.get("DB1,B0.7"), [4, 2, 97, 98, 0, 0, 0]);
  await link.write("DB1,S20.3", "c");
  assert.deepEqual(at.plc.get("DB1,B20.3"), [3, 1, 99]);
});

Deno.test("an array that runs past the end is refused with nothing written", async () => {
  await using at = await rig({ blocks: { 1: 300 } });
  using link = s7Link(at.port, ["DB1,B0.400"]);
  await assert.rejects(link.write("DB1,B0.400", new Array(400).fill(1)), {
    code: "REFUSED",
    message: /Nothing was written/,
  });
  assert.equal(at.plc.get("DB1,B0"), 0);
});

Deno.test("an input is never written", async () => {
  await using at = await rig();
  using link = s7Link(at.port, ["I0.0"]);
  await assert.rejects(link.write("I0.0", true), { code: "READ_ONLY" });
  assert.equal(at.plc.get("I0.0"), false);
});

Deno.test("without PUT/GET, the error names the setting in TIA Portal", async () => {
  await using at = await rig({ putGet: false });
  using reading = s7Link(at.port, ["M0.0"]);
  await assert.rejects(reading.read(), /Permit access with PUT\/GET communication/);
  using writing = s7Link(at.port, ["M0.0"]);
  await assert.rejects(writing.write("M0.0", true), { code: "REFUSED" });
});

Deno.test("a damaged reply costs the link, and gives no value", async () => {
  await using at = await rig();
  for (
    const [offset, byte] of [[0, 9], [7, 0], [16, 99], [19, 5], [20, 1], [22, 9], [24, 8], [
      24,
      0xf8,
    ]]
  ) {
    at.relay.onReply = (reply) => [reply];
    using link = s7Link(at.port, ["DB1,INT0", "DB1,INT100"]);
    await link.ready;
    at.relay.onReply = (reply) => [reply.fill(byte, offset, offset + 1)];
    const outcome = await link.read().catch(({ code }) => code);
    assert.equal(outcome, "LINK_LOST", `byte ${offset}`);
  }
});

Deno.test("the connection type and raw TSAPs reach the wire", async () => {
  await using at = await rig();
  for (
    const [options, tsaps] of [
      [{}, "0100c2020101"],
      [{ connection: "op", rack: 1, slot: 3 }, "0100c2020223"],
      [{ localTsap: 0x1000, remoteTsap: 0x1001 }, "1000c2021001"],
    ]
  ) {
    at.requests.length = 0;
    using link = s7Link(at.port, [], options);
    await link.ready;
    assert.equal(at.requests[0].toString("hex", 16), tsaps);
  }
});

Deno.test("an absent PLC is named", async () => {
  using link = s7Link(freePort(), []);
  await assert.rejects(link.ready, /127.0.0.1:\d+: the connection was refused/);
});

Deno.test("a link lost while idle is noticed", async () => {
  await using at = await rig();
  using link = s7Link(at.port, []);
  await link.ready;
  await at.relay.cut();
  await eventually(() => assert.equal(link.lost.length, 1));
});

Deno.test("closing in mid-request leaves nodes7 no timer to reconnect with", async () => {
  await using at = await rig();
  using time = fakeTime();
  for (const replies of [0, 1, 2]) {
    const frozen = Promise.withResolvers();
    let passed = 0;
    at.relay.onReply = (reply) => passed++ < replies ? [reply] : (frozen.resolve(), []);
    const link = s7Link(at.port, ["M0.0"]);
    const failed = assert.rejects(link.read(), { code: "LINK_LOST" });
    await frozen.promise;
    link[Symbol.dispose]();
    await failed;
    assert.deepEqual([time.timers, link.lost], [0, []]);
  }
});

Deno.test("a string is not written over other data, nor into an array of another capacity", async () => {
  await using at = await rig();
  at.plc.set("DB1,C0.2", "AB");
  at.plc.set("DB1,B20", 4);
  using link = s7Link(at.port, []);
  await assert.rejects(link.write("DB1,S0.10", "x"), /not an S7 string/);
  await assert.rejects(link.write("DB1,S20.2.2", ["a", "b"]), /declares strings of 4/);
  assert.deepEqual([at.plc.get("DB1,C0.3"), at.plc.get("DB1,B21")], ["AB", 0]);
});

Deno.test("a scaled write is rounded only for integers", async () => {
  await using at = await rig();
  using link = s7Link(at.port, ["DB1,INT0", "DB1,REAL2", "DB1,LINT8", "DB1,LINT16"]);
  for (const tag of ["DB1,INT0", "DB1,REAL2", "DB1,LINT8"]) await link.write(tag, 2.75, 3);
  await link.write("DB1,LINT16", "-9007199254740993");
  assert.deepEqual(await link.read(), [3, 2.75, 3n, -9007199254740993n]);
});

Deno.test("a peripheral input is asked of the module, not of the process image", async () => {
  await using at = await rig();
  using link = s7Link(at.port, ["PEW256"]);
  await link.read();
  assert.equal(at.requests.at(-1).toString("hex", 27), "80000800");
});

Deno.test("a reply with a result too many does not pass a refused write off as done", async () => {
  await using at = await rig();
  using link = s7Link(at.port, []);
  await link.ready;
  at.relay.onReply = (reply) => {
    const longer = Buffer.concat([reply.subarray(0, 21), Buffer.of(0xff), reply.subarray(21)]);
    longer.writeUInt16BE(longer.length, 2);
    longer.writeUInt16BE(2, 15);
    return [longer];
  };
  await assert.rejects(link.write("DB9,INT0", 1), { code: "LINK_LOST", message: /malformed/ });
});

Deno.test("an item of the wrong length is called malformed", async () => {
  await using at = await rig();
  using link = s7Link(at.port, ["DB1,DINT0", "DB1,DINT100", "DB1,DINT200"]);
  await link.ready;
  at.relay.onReply = (reply) => {
    const shorter = Buffer.concat([reply.subarray(0, 27), reply.subarray(29)]);
    shorter.writeUInt16BE(shorter.length, 2);
    shorter.writeUInt16BE(shorter.length - 21, 15);
    shorter.writeUInt16BE(16, 23);
    return [shorter];
  };
  await assert.rejects(link.read(), { code: "LINK_LOST", message: /malformed/ });
});
