// What nodes7 does when left alone. Each test is the reason for one reach into it in transport.ts.
import { Buffer } from "node:buffer";
import { EventEmitter } from "node:events";
import NodeS7 from "nodes7";
import { fakeTime } from "../../src/testing/fake_time.ts";
import { assert } from "../support/assert.ts";

/** A nodes7 that believes itself connected, with `sent` in place of a socket. */
function bare() {
  const time = fakeTime();
  const sent = [];
  const isoclient = Object.assign(new EventEmitter(), {
    write: (bytes) => sent.push(bytes),
    end() {},
    destroy() {},
  });
  const nodes7 = Object.assign(new NodeS7({ silent: true }), {
    isoclient,
    isoConnectionState: 4,
    maxPDU: 960,
    maxParallel: 1,
    doNotOptimize: true,
  });
  const answerWrite = () => {
    const reply = Buffer.from("0300001602f0803203000000000002000100000501ff", "hex");
    sent.at(-1).copy(reply, 11, 11, 13);
    nodes7.onResponse(reply);
  };
  return { nodes7, sent, time, answerWrite, [Symbol.dispose]: () => time[Symbol.dispose]() };
}

Deno.test("nodes7 sends the previous write again for an address it does not understand", () => {
  using at = bare();
  at.nodes7.writeItems("DB1,B0", 77, () => {});
  at.answerWrite();
  at.nodes7.writeItems("nonsense", 1, () => {});
  assert.deepEqual(at.sent.map((request) => request[35]), [77, 77]);
});

Deno.test("nodes7 builds every write in the same memory", () => {
  using at = bare();
  at.nodes7.writeItems("DB1,B0", 1, () => {});
  at.answerWrite();
  at.nodes7.writeItems("DB1,B0", 2, () => {});
  assert.equal(at.sent[0][35], 2);
});

Deno.test("nodes7 gives a write's reply to an old read with the same number", () => {
  using at = bare();
  at.nodes7.addItemsNow(["DB1,B0"]);
  at.nodes7.prepareReadPacket();
  at.nodes7.writeItems("DB1,B0", 1, () => {});
  at.nodes7.readPacketArray[0].seqNum = at.nodes7.writePacketArray[0].seqNum;
  const owners = [];
  at.nodes7.readResponse = () => owners.push("read");
  at.nodes7.writeResponse = () => owners.push("write");
  at.answerWrite();
  assert.equal(owners[0], "read");
});

Deno.test("nodes7 puts over 20 items in a request, and keeps 32 kB for each", () => {
  using at = bare();
  at.nodes7.addItemsNow(Array.from({ length: 30 }, (_, n) => `DB1,B${100 * n}`));
  at.nodes7.prepareReadPacket();
  assert.equal(at.nodes7.readPacketArray[0].itemList.length, 30);
  const buffers = Object.values(at.nodes7.polledReadBlockList[0]).filter(Buffer.isBuffer);
  assert.equal(buffers.reduce((sum, { length }) => sum + length, 0), 32_768);
});

Deno.test("nodes7 reconnects by itself when a reply is late", async () => {
  using at = bare();
  let attempts = 0;
  at.nodes7.connectNow = () => attempts++;
  at.nodes7.addItems("DB1,B0");
  at.nodes7.readAllItems(() => {});
  await at.time.advance(20_000);
  at.nodes7.readAllItems(() => {});
  await at.time.advance(20_000);
  assert.ok(attempts > 0);
});
