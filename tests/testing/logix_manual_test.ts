// The worked examples of Rockwell's 1756-PM020. Instance ids and structure handles are each
// controller's own choice, so those come from the simulator; every other byte is the manual's.
import { assert } from "../support/assert.ts";
import { assertBytes, hex, le, wire } from "./logix_wire.ts";

const TOTAL_COUNT = "06 91 0A 54 6F 74 61 6C 43 6F 75 6E 74";
const CONTROL_WORD = "07 91 0B 43 6F 6E 74 72 6F 6C 57 6F 72 64 00";
const types = {
  STRUCT_A: { limit4: "BOOL", limit7: "BOOL", travel: "DINT", errors: "DINT", wear: "REAL" },
  STRUCT_B: { pilot_on: "BOOL", hourlyCount: "INT[12]", rate: "REAL" },
};

Deno.test("1756-PM020: Read Tag and Write Tag, by name and by instance", () => {
  using plc = wire({ tags: { TotalCount: "DINT", CartonSize: "DINT" } });
  const { TotalCount, CartonSize } = plc.symbols();
  plc.set("TotalCount", 534);
  for (const path of [TOTAL_COUNT, `03 20 6B 25 00 ${le(TotalCount.id)}`]) {
    assertBytes(plc.ask(`4C ${path} 01 00`), "CC 00 00 00 C4 00 16 02 00 00");
  }
  assert.ok(CartonSize.id > 65_535);
  const byId = `04 20 6B 26 00 ${le(CartonSize.id, 4)}`;
  for (const path of ["06 91 0A 43 61 72 74 6F 6E 53 69 7A 65", byId]) {
    plc.set("CartonSize", 0);
    assertBytes(plc.ask(`4D ${path} C4 00 01 00 0E 00 00 00`), "CD 00 00 00");
    assert.equal(plc.get("CartonSize"), 14);
  }
});

Deno.test("1756-PM020: 1750 SINTs in fragments", () => {
  using plc = wire({ tags: { TotalCount: "SINT[1750]" } });
  const values = Array.from({ length: 1750 }, (_, at) => at % 127);
  const part = (from, size) => values.slice(from, from + size).map((n) => le(n, 1)).join("");
  // The size at which a reply holds 490 bytes, as in the manual.
  plc.open(498);
  ["00 00", "DA 01", "B4 03", "8E 05"].forEach((offset, at) => {
    const request = `53 ${TOTAL_COUNT} C2 00 D6 06 ${offset} 00 00 ${part(474 * at, 474)}`;
    assertBytes(plc.tell(request), "D3 00 00 00");
  });
  assert.deepEqual(plc.get("TotalCount"), values);
  ["00 00", "EA 01", "D4 03", "BE 05"].forEach((offset, at) => {
    const reply = `D2 00 ${at < 3 ? "06" : "00"} 00 C2 00 ${part(490 * at, 490)}`;
    assertBytes(plc.tell(`52 ${TOTAL_COUNT} D6 06 ${offset} 00 00`), reply);
  });
});

Deno.test("1756-PM020: Read Modify Write and Multiple Service Packet", () => {
  using plc = wire({ tags: { parts: "DINT", ControlWord: "DINT" } });
  plc.set("parts", 42);
  plc.set("ControlWord", 0x1f8);
  assertBytes(plc.ask(`4E ${CONTROL_WORD} 04 00 04 00 00 00 DF FF FF FF`), "CE 00 00 00");
  const reads = `4C 04 91 05 70 61 72 74 73 00 01 00 4C ${CONTROL_WORD} 01 00`;
  assertBytes(
    plc.ask(`0A 02 20 02 24 01 02 00 06 00 12 00 ${reads}`),
    "8A 00 00 00 02 00 06 00 10 00 CC 00 00 00 C4 00 2A 00 00 00 CC 00 00 00 C4 00 DC 01 00 00",
  );
});

Deno.test("1756-PM020: the template and the data of STRUCT_B", () => {
  using plc = wire({ types, tags: { MachineSummary: "STRUCT_B" } });
  const { type } = plc.symbols().MachineSummary;
  assert.equal(type & 0xf000, 0x8000);
  const template = `03 20 6C 25 00 ${le(type & 0xfff)}`;
  const attributes = plc.ask(`03 ${template} 04 00 04 00 05 00 02 00 01 00`);
  const handle = attributes.subarray(-2).toString("hex");
  assertBytes(
    attributes,
    `83000000 0400 0400 0000 1E000000 0500 0000 20000000 0200 0000 0400 0100 0000 ${handle}`,
  );
  // The manual leaves the eight letters after ";n" unexplained, and has EBECEAHA there.
  assertBytes(
    plc.ask(`4C ${template} 00 00 00 00 61 00`),
    "CC000000 0000 C200 00000000 0000 C100 00000000 0C00 C320 04000000 0000 CA00 1C000000" +
      hex("STRUCT_B;nEAEAEAEA\0ZZZZZZZZZZSTRUCT_B0\0pilot_on\0hourlyCount\0rate\0"),
  );
  plc.set("MachineSummary", { pilot_on: true, hourlyCount: [...Array(12).keys()], rate: 1 });
  assertBytes(
    plc.ask("4C 08 91 0E 4D 61 63 68 69 6E 65 53 75 6D 6D 61 72 79 01 00"),
    `CC000000 A002 ${handle} 01000000 0000 0100 0200 0300 0400 0500 0600 0700 0800 0900 0a00 ` +
      "0b00 0000803F",
  );
});

Deno.test("1756-PM020: elements and members", () => {
  const tags = { setpoints: "REAL[9]", profile: "DINT[2,2,300]", dwell3: "TIMER" };
  using plc = wire({ types, tags: { ...tags, struct1: "STRUCT_A" } });
  const write = "4D 07 91 09 73 65 74 70 6F 69 6E 74 73 00 28 05 CA 00 01 00 00 00 68 41";
  assertBytes(plc.ask(write), "CD 00 00 00");
  assert.equal(plc.get("setpoints[5]"), 14.5);
  plc.set("profile[0,1,257]", 752);
  plc.set("profile[0,1,258]", 50988);
  assertBytes(
    plc.ask("4C 09 91 07 70 72 6f 66 69 6c 65 00 28 00 28 01 29 00 01 01 02 00"),
    "CC 00 00 00 C4 00 F0 02 00 00 2C C7 00 00",
  );
  plc.set("dwell3.ACC", 549);
  assertBytes(
    plc.ask("4C 07 91 06 64 77 65 6C 6C 33 91 03 61 63 63 00 01 00"),
    "CC 00 00 00 C4 00 25 02 00 00",
  );
  plc.set("struct1", { limit4: true, limit7: true, travel: 0x55, errors: 0x77, wear: 10.7 });
  assertBytes(
    plc.ask("4C 05 91 07 73 74 72 75 63 74 31 00 01 00").subarray(8),
    "03 00 00 00 55 00 00 00 77 00 00 00 33 33 2B 41",
  );
});

Deno.test("1756-PM020: class 0xAC tells of a download", () => {
  const project = { types, tags: { A: "STRUCT_A" } };
  using plc = wire(project);
  const check = () => plc.ask("03 03 20 AC 25 00 01 00 05 00 01 00 02 00 03 00 04 00 0A 00");
  const [before, { A }] = [check(), plc.symbols()];
  // The manual prints a count of 2 before these five attributes.
  assertBytes(
    before,
    "83000000 0500 0100 0000 0500 0200 0000 0100 0300 0000 03B280C5 0400 0000 03B280C5 " +
      "0A00 0000 F8DE47B8",
  );
  plc.download(project);
  assert.notDeepEqual(check(), before);
  assert.notEqual(plc.symbols().A.id, A.id);
  assert.notEqual(plc.symbols().A.type, A.type);
});
