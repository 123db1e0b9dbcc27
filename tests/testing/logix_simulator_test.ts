import { fakeTime } from "../../src/testing/fake_time.ts";
import { LogixSimulator } from "../../src/testing/logix_simulator.ts";
import { assert } from "../support/assert.ts";
import { assertBytes, wire } from "./logix_wire.ts";

const project = { tags: { A: "DINT", B: "DINT[200]", G: "INT[2,3]", R: "DINT" }, readOnly: ["R"] };
const [A, B, G, R] = ["41", "42", "47", "52"].map((letter) => `9101${letter}00`);

Deno.test("the Logix simulator refuses bad requests, and changes nothing", () => {
  using plc = wire(project);
  const refusals = {
    "4C 02 91015A00 0100": "CC00 0401 0000",
    "4C 02 206B 2401 0100": "CC00 0501 0000",
    [`4C 09 ${A}`]: "CC00 2600",
    [`4C 02 ${A} 0200`]: "CC00 FF01 0521",
    [`4C 03 ${G} 2801 0100`]: "CC00 0401 0000",
    [`4C 04 ${G} 2800 2803 0100`]: "CC00 FF01 0521",
    [`4D 02 ${A} C300 0100 0100`]: "CD00 FF01 0721",
    [`4D 02 ${A} C400 0100 0100`]: "CD00 1300",
    [`4D 02 ${R} C400 0100 01000000`]: "CD00 0F00",
    [`53 02 ${A} C400 0100 04000000 01000000`]: "D300 FF01 0421",
    [`4E 02 ${A} 0800 ${"FF".repeat(16)}`]: "CE00 0300",
    [`0A 02 20022401 0100 0400 4C 02 ${A} 0200`]: "8A00 1E00 0100 0400 CC00 FF01 0521",
  };
  for (const [request, reply] of Object.entries(refusals)) assertBytes(plc.ask(request), reply);
  assert.deepEqual([plc.get("A"), plc.get("R")], [0, 0]);
  assert.equal(plc.frame("6f00", "", "01020304").readUInt32LE(8), 0x64);
});

Deno.test("a simulated Logix connection keeps to its size, and expires when idle", async () => {
  using time = fakeTime();
  using plc = wire(project);
  plc.open(100);
  assert.equal(plc.tell(`4C 02 ${B} C800`).length, 98);
  assertBytes(plc.tell(`4D 02 ${B} C400 1600 ${"01000000".repeat(22)}`), "CD00 0000");
  assertBytes(plc.tell(`4D 02 ${B} C400 1700 ${"02000000".repeat(23)}`), "CD00 1500");
  const multi = plc.tell(`0A 02 20022401 0200 0600 0E00 4C 02 ${B} C800 4C 02 ${B} C800`);
  assert.ok(multi[2] === 0x1e && multi.length <= 98);
  plc.tell(`4D 02 ${A} C400 0100 01000000`, 99);
  plc.tell(`4D 02 ${A} C400 0100 02000000`, 99);
  assert.deepEqual([plc.get("A"), plc.get("B[0]")], [1, 1]);
  await time.advance(3999);
  assert.equal(plc.hasHungUp, false);
  await time.advance(1);
  assert.deepEqual([plc.hasHungUp, plc.tell(`4C 02 ${A} 0100`)], [true, undefined]);
});

Deno.test("the Logix simulator ignores bytes past the end of a write", () => {
  using plc = wire(project);
  assertBytes(plc.ask(`4D 02 ${B} C400 0100 01000000 FFFFFFFF`), "CD00 0000");
  assertBytes(plc.ask(`4E 02 ${B} 0400 02000000 FFFFFFFF FFFF`), "CE00 0000");
  assert.deepEqual(plc.get("B").slice(0, 2), [3, 0]);
});

Deno.test("a simulated Forward Open checks the route and the model", () => {
  const cases = [
    [{ slot: 2 }, [500, "0100"], "D400 0101 1203"],
    [{ slot: 2 }, [500, "0102"], "D400 0000 0200"],
    [{ micro800: true }, [500, "0100"], "D400 0101 1103"],
    [{ micro800: true }, [500, ""], "D400 0000 0200"],
    [{}, [4002, "0100", true], "DB00 0000 0200"],
    [{}, [4003, "0100", true], "DB00 0102 0901"],
    [{ largeConnections: false }, [4002, "0100", true], "DB00 0800"],
  ];
  for (const [model, request, reply] of cases) {
    using plc = wire(project, model);
    assertBytes(plc.open(...request).subarray(0, 6), reply);
  }
});

Deno.test("LogixSimulator gets and sets by path, all or nothing", () => {
  const plc = new LogixSimulator({
    types: { Part: { Name: "STRING(4)", On: "BOOL", Id: "ULINT" } },
    tags: { Speed: "DINT", Grid: "INT[2,2]", Bits: "BOOL[64]", "Program:Main.P": "Part[2]" },
  });
  plc.set("Speed.31", true);
  plc.set("Grid[1,0]", -7);
  plc.set("Bits[33]", true);
  plc.set("Program:Main.P[1]", { Name: "Größ", Id: 2n ** 64n - 1n });
  assert.throws(() => plc.set("Program:Main.P[1]", { On: true, Name: "Größe" }), /P\[1\].Name/);
  assert.throws(() => plc.set("Grid[0,0]", 32768), { code: "INVALID_VALUE" });
  assert.equal(plc.get("speed"), -(2 ** 31));
  assert.deepEqual(plc.get("Grid"), [[0, 0], [-7, 0]]);
  assert.equal(plc.get("Bits").indexOf(true), 33);
  assert.deepEqual(plc.get("Program:Main.P[1]"), { Name: "Größ", On: false, Id: 2n ** 64n - 1n });
  for (const path of ["Nope", "Speed.32", "Speed[0]", "Grid[2,0]", "Grid[1]", "Bits[64]", ""]) {
    assert.throws(() => plc.get(path), { code: "INVALID_ADDRESS" }, path);
  }
  const bad = [{ tags: { A: "Nope" } }, { types: { T: { Self: "T" } } }, { tags: { "1": "INT" } }];
  for (const next of bad) assert.throws(() => plc.download(next), { code: "INVALID_OPTION" });
  assert.equal(plc.get("Grid[1,0]"), -7);
});
