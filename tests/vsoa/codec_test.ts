import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { frame } from "../../actors/messages.ts";
import { encodeFrame, FrameReader, MAX_PACKET } from "../../src/vsoa/codec.ts";
import { Outbox } from "../../src/vsoa/outbox.ts";
import { assert } from "../support/assert.ts";

const bytes = (hex) => Buffer.from(hex.replaceAll(" ", ""), "hex");

Deno.test("frames have the bytes that the official package sends", () => {
  for (
    const [hex, expected] of [
      [
        "29010400 00000002 0000 0005 00000007 00000000 2f6563686f 7b2261223a317d",
        frame(1, { flags: 4, seqno: 2, url: "/echo", param: '{"a":1}' }),
      ],
      [
        "29010300 0000000d 1234 0000 00000000 00000000",
        frame(1, { flags: 3, seqno: 13, tunid: 0x1234 }),
      ],
      [
        "29010103 0000000f 0000 0000 00000000 00000000",
        frame(1, { flags: 1, status: 3, seqno: 15 }),
      ],
    ]
  ) {
    assert.deepEqual(encodeFrame(expected), bytes(hex));
    assert.deepEqual(new FrameReader().read(bytes(hex)), [expected]);
  }
});

Deno.test("padding is sent as zeros, and ignored when it comes", () => {
  const packet = encodeFrame(frame(4, { url: "/" }));
  assert.deepEqual(packet, bytes("2904c000 00000000 0000 0001 00000000 00000000 2f 000000"));
  assert.deepEqual(new FrameReader().read(packet.fill(0xee, 21)), [frame(4, { url: "/" })]);
});

Deno.test("frames survive being cut anywhere", async () => {
  const absent = { nil: undefined };
  const frames = fc.array(
    fc.record({
      seqno: fc.nat(2 ** 32 - 1),
      url: fc.string({ unit: "grapheme" }),
      param: fc.option(fc.string({ unit: "grapheme", minLength: 1 }), absent),
      data: fc.option(fc.uint8Array({ minLength: 1 }).map((data) => Buffer.from(data)), absent),
    }).map((fields) => frame(1, fields)),
  );
  const property = fc.property(frames, fc.integer({ min: 1, max: 70 }), (sent, size) => {
    const stream = Buffer.concat(sent.map((each) => encodeFrame(each)));
    const reader = new FrameReader();
    const received = [];
    for (let at = 0; at < stream.length; at += size) {
      received.push(...reader.read(stream.subarray(at, at + size)));
    }
    assert.deepEqual(received, sent);
  });
  await fc.assert(property, { seed: 1 });
});

Deno.test("an outbox gives its packets in order, and never touches one that it shares", async () => {
  const text = fc.string({ unit: "binary", minLength: 1, maxLength: 400, size: "max" });
  const turn = fc.array(fc.tuple(fc.oneof(text, fc.json()), fc.boolean()));
  const property = fc.property(fc.array(turn), (turns) => {
    const outbox = new Outbox();
    const results = turns.map((sends) => {
      const frames = sends.map(([param]) => frame(4, { url: "/a", param }));
      const packets = frames.map((each) => encodeFrame(each));
      sends.forEach(([, isShared], at) =>
        isShared ? outbox.addPacket(packets[at]) : outbox.addFrame(frames[at])
      );
      return { frames, packets, taken: outbox.take() };
    });
    for (const { frames, packets, taken } of results) {
      assert.deepEqual(new FrameReader().read(taken), frames);
      assert.deepEqual(Buffer.concat(packets), taken);
    }
  });
  await fc.assert(property, { seed: 1 });
});

Deno.test("a URL is not mistaken for the one before it", () => {
  // As characters, the first has the numbers that the second has as bytes.
  const urls = ["/Ã©", "/é", "/ab", "/ac", "/ac", "/a", ""];
  const packets = Buffer.concat(urls.map((url) => encodeFrame(frame(1, { url }))));
  assert.deepEqual(new FrameReader().read(packets).map(({ url }) => url), urls);
});

Deno.test("the largest packet passes, and one byte more names the limit", () => {
  const ofSize = (size) => frame(1, { data: Buffer.alloc(size - 20) });
  assert.equal(
    new FrameReader().read(encodeFrame(ofSize(MAX_PACKET)))[0].data.length,
    MAX_PACKET - 20,
  );
  assert.throws(() => encodeFrame(ofSize(MAX_PACKET + 1)), /holds 262144 bytes/);
});

Deno.test("a wrong magic or an impossible length is refused at the header", () => {
  for (
    const header of [
      "47455420 00000000 0000 0000 00000000 00000000",
      "29010000 00000000 0000 0000 ffffffff ffffffff",
    ]
  ) {
    assert.throws(() => new FrameReader().read(bytes(header)), { code: "PARSER_FAILED" });
  }
});
