import { S7Simulator } from "../../src/testing/mod.ts";
import { assert } from "../support/assert.ts";
import { peerTest, startPeer } from "../support/peer.ts";
import { s7Link } from "../support/s7.ts";
import { freePort } from "../support/world.ts";

peerTest("every type has the right bytes in Snap7, read and written", async () => {
  const cases = [
    ["DB1,X0.2", true, "DB1", 0, "04"],
    ["DB1,B1", 200, "DB1", 1, "c8"],
    ["DB1,INT2", -2, "DB1", 2, "fffe"],
    ["DB1,WORD4", 65_535, "DB1", 4, "ffff"],
    ["DB1,DINT6", -123_456_789, "DB1", 6, "f8a432eb"],
    ["DB1,DWORD10", 4_000_000_000, "DB1", 10, "ee6b2800"],
    ["DB1,REAL14", 1499.98, "DB1", 14, "44bb7f5c"],
    ["DB1,S20.10", "Größe", "DB1", 20, "0a054772f6df65"],
    ["DB1,C40.4", "ab", "DB1", 40, "61620000"],
    ["DB1,INT100.300", new Array(300).fill(258), "DB1", 100, "0102".repeat(300)],
    ["DB1,SINT700", -128, "DB1", 700, "80"],
    ["DB1,USINT701", 255, "DB1", 701, "ff"],
    ["DB1,UINT702", 32_769, "DB1", 702, "8001"],
    ["DB1,UDINT704", 2 ** 32 - 2, "DB1", 704, "fffffffe"],
    ["DB1,LINT708", -(2n ** 63n) + 1n, "DB1", 708, "8000000000000001"],
    ["DB1,ULINT716", 2n ** 64n - 2n, "DB1", 716, "fffffffffffffffe"],
    ["DB1,LWORD724", 0x0102030405060708n, "DB1", 724, "0102030405060708"],
    ["DB1,LR732", 0.1, "DB1", 732, "3fb999999999999a"],
    ["DB1,TIME740", -1000, "DB1", 740, "fffffc18"],
    // 34 years with 8 leap days, and 59 days more: 12,477. It was a Thursday, and Sunday is day 1.
    ["DB1,DATE744.3", ["1990-01-01", "2024-02-29", "2168-12-31"], "DB1", 744, "000030bdff62"],
    ["DB1,TOD750", "12:34:56.789", "DB1", 750, "02b32c95"],
    ["DB1,DT754", "2024-02-29T12:34:56.789", "DB1", 754, "2402291234567895"],
    ["DB1,DT762", "1990-01-01T00:00:00.000", "DB1", 762, "9001010000000002"],
    ["DB1,DTL770", "2024-02-29T12:34:56.123456789", "DB1", 770, "07e8021d050c2238075bcd15"],
    ["DB1,DTL782", "1970-01-01T00:00:00.000", "DB1", 782, "07b201010500000000000000"],
    ["DB1,WSTRING800.5", "A€", "DB1", 800, "00050002004120ac"],
    ["DB1,S820.3.2", ["abc", "d"], "DB1", 820, "030361626300030164"],
    ["DB1,WS840.1.2", ["a", "Ж"], "DB1", 840, "000100010061000100010416"],
    ["AW6", 258, "Q", 6, "0102"],
    ["Q4.1", true, "Q", 4, "02"],
    ["M10.5", true, "M", 10, "20"],
    ["MW2", 513, "M", 2, "0201"],
  ];
  const port = freePort();
  await using snap7 = startPeer("snap7_server");
  await snap7.start(port, { DB1: 1000, I: 8, Q: 8, M: 16 });
  await snap7.set("I", 0, "01");
  using link = s7Link(port, ["I0.0", ...cases.map(([address]) => address)]);
  for (const [address, value, area, offset, hex] of cases) {
    await link.write(address, value);
    assert.equal(await snap7.get(area, offset, hex.length / 2), hex, address);
  }
  assert.deepEqual(await link.read(), [true, ...cases.map(([, value]) => value)]);
});

peerTest("writing bits leaves their neighbours alone", async () => {
  const port = freePort();
  await using snap7 = startPeer("snap7_server");
  await snap7.start(port, { DB1: 2 });
  await snap7.set("DB1", 0, "ffff");
  using link = s7Link(port, ["DB1,X0.6.4"]);
  await link.write("DB1,X0.6.4", [false, true, 0, 1]);
  assert.equal(await snap7.get("DB1", 0, 2), "bffe");
});

peerTest("a missing block ahead of other items spoils none of them, at any PDU size", async () => {
  const port = freePort();
  await using snap7 = startPeer("snap7_server");
  await snap7.start(port, { DB2: 5000 }, 960);
  await snap7.set("DB2", 0, "07".repeat(5000));
  const scattered = Array.from({ length: 50 }, (_, n) => `DB2,B${100 * n}`);
  using link = s7Link(port, ["DB1,INT0", "DB2,INT4999", ...scattered]);
  const [missing, beyond, ...rest] = await link.read();
  assert.match(missing, /^bad: DB1 bytes 0 to 1/);
  assert.match(beyond, /^bad: DB2 bytes 4999 to 5000/);
  assert.deepEqual(rest, new Array(50).fill(7));
  await assert.rejects(link.write("DB1,INT0", 1), { code: "REFUSED" });
});

peerTest("Snap7's client reads and writes our simulator", async () => {
  await using plc = new S7Simulator({ blocks: { 1: 1000 }, pduSize: 240 });
  await using client = startPeer("snap7_client");
  assert.equal(await client.connect((await plc.start()).port), 240);
  plc.set("DB1,REAL996", 1499.98);
  assert.equal(await client.read(1, 0, 1000), `${"00".repeat(996)}44bb7f5c`);
  await client.write(1, 2, "fffe");
  await client.writeFlag(10, 5, true);
  assert.deepEqual([plc.get("DB1,INT2"), plc.get("MB10")], [-2, 0x20]);
  await assert.rejects(client.read(2, 0, 1), /not available/i);
  await assert.rejects(client.read(1, 1000, 1), /out of range/i);
});
