import { Buffer } from "node:buffer";
import { parseAddress } from "../../src/s7/address.ts";
import { S7Simulator } from "../../src/testing/s7_simulator.ts";
import { assert } from "../support/assert.ts";
import { s7Link } from "../support/s7.ts";
import { assertClear, fuzz, outcomeOf } from "./fuzz.ts";
import { mutants, textEdits } from "./mutate.ts";
import { damages, wireTo } from "./plc_wire.ts";
import * as fc from "fast-check";

const NUMBERS = { "DB1,DINT0": 0x11223344, "DB1,DINT100": 0x55667718, "MDI8": 0x191a1b1c };
const OTHERS = ["DB9,INT0", "DB1,S40.9", "DB2,DT0", "DB2,DTL8", "DB2,WSTRING20.4", "DB1,X200.1"];
const TAGS = [...Object.keys(NUMBERS), ...OTHERS];

function mend(packet) {
  if (packet.length >= 4) packet.writeUInt16BE(packet.length, 2);
  if (packet.length < 19 || packet[5] !== 0xf0) return;
  packet.writeUInt16BE(Math.max(packet.length - 19 - packet.readUInt16BE(13), 0), 15);
}

function rig() {
  const stack = new DisposableStack();
  const plc = new S7Simulator({ blocks: { 1: 300, 2: 40 } });
  const wire = stack.use(wireTo(plc, mend));
  return Object.assign(stack, { plc, wire, link: stack.use(s7Link(102, TAGS)) });
}

const bytesOf = (number) => Buffer.of(number >> 24, number >> 16, number >> 8, number);

async function readsTruly({ plc, wire, link }, isShifted) {
  for (const [tag, value] of Object.entries(NUMBERS)) plc.set(tag, value);
  const { value: readings } = await outcomeOf(() => wire.settle(link.read()));
  if (!readings) return false;
  assert.equal(readings.length, TAGS.length);
  const heard = Buffer.concat(wire.replies);
  for (const [index, truth] of Object.values(NUMBERS).entries()) {
    const reading = readings[index];
    if (typeof reading === "string") assertClear(reading);
    else if (!isShifted && heard.includes(bytesOf(truth))) assert.equal(reading, truth);
    else assert.ok(typeof reading === "number" && heard.includes(bytesOf(reading)), `${reading}`);
  }
  return true;
}

Deno.test("a damaged S7 handshake gives true values or a clear error", () =>
  fuzz("S7 handshakes", 1, damages, async (damage) => {
    using at = rig();
    at.wire.damage(damage, 2);
    return await readsTruly(at, false);
  }));

Deno.test("a damaged S7 read gives no value that its bytes did not hold", () =>
  fuzz("S7 reads", 2, damages, async (damage) => {
    using at = rig();
    // This leaves zeros in every buffer, for a careless second read to give again.
    await at.link.read();
    at.wire.damage(damage, 1);
    return await readsTruly(at, damage.edits.length > 1);
  }));

Deno.test("an S7 write is done or refused only if a whole reply says so", () =>
  fuzz("S7 writes", 3, fc.tuple(damages, fc.boolean()), async ([damage, exists]) => {
    using at = rig();
    await at.link.write("DB1,INT0", 1);
    at.wire.damage(damage, 1);
    const write = at.link.write(exists ? "DB1,INT0" : "DB9,INT0", 2);
    const { error } = await outcomeOf(() => at.wire.settle(write));
    const [reply] = at.wire.replies;
    const verdict = reply.toString("hex", 13, 22);
    if (!error) assert.equal(verdict, "0002000100000501ff");
    if (/Nothing was written/.test(error?.message)) {
      // The item is refused, or the header has an error and there is no data.
      assert.match(verdict, /^0002000100000501(?!ff)..|^....0000(?!0000)..../);
    }
    return !error;
  }));

Deno.test("an S7 address is refused clearly, or means the same when written out", () => {
  const addresses = mutants([
    ...["DB1,REAL4", "DB10.DBX2.7", "%MW10", "I0.0", "DB2,S0.20", "DB2,S0.20.3", "DB3,X1.2.12"],
    ...["P#DB1.DBX0.0 BYTE 10", "IW256:P", "M,LREAL8.4", "DB1.DBD4|Real", "M100.0|String[20]"],
    "P#M0.0|Array[0..9] of Int",
  ], textEdits("DB", "P#", "X", "W", "DTL", "[", "]", "..", "|Bool", "|Array[-1..1] of "));
  return fuzz("S7 addresses", 10, addresses.map(String), async (text) => {
    const { value } = await outcomeOf(() => parseAddress(...text.split("|")));
    if (!value) return false;
    const { area, db, type, offset, bit, length, count, size } = value;
    assert.ok(Number.isInteger(size) && size > 0 && offset + size <= 65_536);
    const numbers = [offset, type === "BOOL" ? bit : undefined, length, count];
    const written = `${area}${db || ""},${type}${numbers.filter(Number.isInteger).join(".")}`;
    assert.deepEqual(parseAddress(written), value);
    return true;
  });
});
