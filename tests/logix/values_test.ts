import * as fc from "fast-check";
import { assert } from "../support/assert.ts";
import { connected } from "./connected.ts";

const types = {
  Short: "STRING(5)",
  Long: "STRING(1200)",
  Motor: { On: "BOOL", Fault: "BOOL", Trim: "SINT", Hours: "LINT" },
  Recipe: { Name: "STRING", Temp: "REAL", Steps: "DINT[4]", Flags: "BOOL[64]", M: "Motor[2]" },
};
const range = (length, from = 0) => Array.from({ length }, (_, index) => from + index);
const motor = (Trim) => ({ On: true, Fault: false, Trim, Hours: 2n ** 60n + 1n });
const RECIPE = {
  Name: "Größe",
  Temp: 95.1,
  Steps: [1, 2, 3, 4],
  Flags: range(64).map((index) => index % 3 === 0),
  M: [motor(-5), motor(7)],
};

Deno.test("every integer type is exact to both ends of its range, and refuses more", async () => {
  const ranges = {
    SINT: [-128, 127],
    INT: [-32768, 32767],
    DINT: [-(2 ** 31), 2 ** 31 - 1],
    LINT: [-(2n ** 63n), 2n ** 63n - 1n],
    USINT: [0, 255],
    UINT: [0, 65535],
    UDINT: [0, 2 ** 32 - 1],
    ULINT: [0n, 2n ** 64n - 1n],
  };
  const tags = Object.fromEntries(Object.keys(ranges).map((type) => [`My${type}`, type]));
  await using world = await connected({ tags });
  for (const [type, [min, max]] of Object.entries(ranges)) {
    const tag = `My${type}`;
    for (const value of [min, max]) {
      await world.write({ [tag]: value });
      assert.deepEqual([world.plc.get(tag), await world.read(tag)], [value, value]);
    }
    for (const value of [BigInt(min) - 1n, BigInt(max) + 1n]) {
      await assert.rejects(world.write({ [tag]: value }), { code: "INVALID_VALUE" });
    }
  }
  await world.write({ MyLINT: "-9007199254740993", MyULINT: 5 });
  assert.deepEqual(await world.link.read(["MyLINT", "MyULINT"]), [-9007199254740993n, 5n]);
});

Deno.test("a REAL reads as its shortest decimal, and an LREAL exactly", async () => {
  await using world = await connected({ tags: { R: "REAL", L: "LREAL", B: "BOOL" } });
  await world.write({ R: 1499.98, L: Math.PI, B: true });
  assert.deepEqual(await world.link.read(["r", "l", "b"]), [1499.98, Math.PI, true]);
  assert.equal(world.plc.get("L"), Math.PI);
});

Deno.test("one bad value refuses the whole call before anything is sent", async () => {
  const tags = { Good: "DINT", D: "DINT", L: "LINT", B: "BOOL", F: "REAL", A: "INT[2]" };
  await using world = await connected({ types, tags: { ...tags, S: "Short", R: "Recipe" } });
  const bad = {
    D: ["abc", "12", 1.9, NaN, null, undefined, true, [1]],
    L: [2 ** 53, "1e3", "", " 1"],
    B: ["false", 2, null],
    "D.3": ["true"],
    F: [1e39, NaN, Infinity, "1.5"],
    A: [[1], [1, 2, 3], 1, [1, 1.5], Array(2)],
    S: ["123456", "€", 5, { LEN: 1 }],
    R: [{}, [], "x", { Temp: 1, temp: 2 }, { Temp: 1, Steps: [1] }, { ...RECIPE, Temp: "hot" }],
  };
  const services = await world.servicesOf(async () => {
    for (const [tag, values] of Object.entries(bad)) {
      for (const value of values) {
        await assert.rejects(world.write({ Good: 1, [tag]: value }), { code: "INVALID_VALUE" });
      }
    }
    const unknown = { code: "UNKNOWN_TAG", message: /Did you mean (Temp|Good)\?/ };
    await assert.rejects(world.write({ Good: 1, R: { Tmep: 1 } }), unknown);
    await assert.rejects(world.write({ Good: 1, Goood: 1 }), unknown);
  });
  assert.deepEqual([services, world.losses], [[], []]);
});

Deno.test("a scaled write is rounded only for a tag that holds integers", async () => {
  await using world = await connected({ tags: { D: "DINT", F: "REAL" } });
  await world.link.write(["D", "F"].map((tag) => ({ tag, value: 0.25, whole: 0 })));
  assert.deepEqual(await world.link.read(["D", "F"]), [0, 0.25]);
});

Deno.test("strings fill their own capacity, in either encoding", async () => {
  const program = { types, tags: { S: "Short", L: "Long", Many: "STRING[9]" } };
  await using world = await connected(program);
  const values = { S: "Größe", L: "xy".repeat(600), Many: range(9).map(String) };
  await world.write(values);
  assert.deepEqual(await world.link.read(Object.keys(values)), Object.values(values));
  assert.deepEqual(Object.keys(values).map((tag) => world.plc.get(tag)), Object.values(values));
  await world.write({ "S.LEN": 6 });
  assert.match((await world.read("S")).reason, /length is 6, but it has room for 5/);

  await using utf8 = await connected(program, { encoding: "utf-8" });
  await assert.rejects(utf8.write({ S: "Größe" }), /at most 5 bytes/);
  await utf8.write({ S: "€1" });
  assert.deepEqual(await utf8.link.read(["S", "S.LEN"]), ["€1", 4]);
  await utf8.write({ "S.LEN": 2 });
  assert.match((await utf8.read("S")).reason, /not valid UTF-8/);
});

Deno.test("a structure reads without its hidden members, and reading never writes", async () => {
  await using world = await connected({ types, tags: { "Program:Main.R": "Recipe" } });
  world.plc.set("Program:Main.R", RECIPE);
  assert.deepEqual(await world.read("program:main.r"), RECIPE);
  assert.equal(await world.read("Program:Main.R.M[0].Trim"), -5);
  assert.equal(world.writes(), 0);
  await world.write({ "Program:Main.R.Temp": 1 });
  assert.equal(world.writes(), 1);
});

Deno.test("a structure is written in one piece if all is given, or else by member", async () => {
  await using world = await connected({ types, tags: { R: "Recipe", Ms: "Motor[2,2]" } });
  await world.write({ R: RECIPE });
  assert.equal(world.writes(), 1);
  assert.deepEqual(world.plc.get("R.M"), RECIPE.M);
  await world.write({ R: { name: "B", M: [{ Fault: true }, { On: false }] } });
  const M = [{ ...motor(-5), Fault: true }, { ...motor(7), On: false }];
  assert.deepEqual(await world.read("R"), { ...RECIPE, Name: "B", M });
  assert.equal(world.writes(), 4);

  await world.write({ "Ms[0,1]{2}": [{ Trim: 1 }, { Trim: 2 }] });
  assert.deepEqual(world.plc.get("Ms").flat().map(({ Trim }) => Trim), [0, 1, 2, 0]);
});

Deno.test("a bit is changed by the controller's own masks, and its neighbours stay", async () => {
  await using world = await connected({ tags: { D: "DINT", L: "LINT", Bools: "BOOL[96]" } });
  world.plc.set("D", 0b1010);
  assert.deepEqual(await world.servicesOf(() => world.write({ "D.31": true })), [0x03, 0x4e, 0x03]);
  await world.write({ "D.1": false, "L.40": true, "Bools[33]": true });
  assert.deepEqual([world.plc.get("D"), world.plc.get("L")], [-(2 ** 31) + 8, 2n ** 40n]);
  assert.deepEqual(world.plc.get("Bools"), range(96).map((index) => index === 33));
  const readings = await world.link.read(["D.31", "D.1", "L.40", "Bools[33]", "Bools[1]"]);
  assert.deepEqual(readings, [true, false, true, true, false]);
});

Deno.test("any slice of a BOOL array changes just its own elements", async () => {
  await using world = await connected({ tags: { Bools: "BOOL[128]" } });
  const model = Array(128).fill(false);
  const slices = fc.array(fc.boolean(), { minLength: 1, maxLength: 64, size: "max" });
  await fc.assert(
    fc.asyncProperty(fc.nat(64), slices, async (start, slice) => {
      const address = `Bools[${start}]{${slice.length}}`;
      await world.write({ [address]: slice });
      model.splice(start, slice.length, ...slice);
      assert.deepEqual(world.plc.get("Bools"), model);
      assert.deepEqual(await world.link.read([address, "Bools"]), [slice, model]);
    }),
    { seed: 1, numRuns: 40, examples: [[32, Array(64).fill(true)]] },
  );
});

Deno.test("arrays of every length around a packet's end arrive whole", async () => {
  await using world = await connected({ types, tags: { A: "DINT[1000]", Rs: "Recipe[9]" } });
  for (const length of [...range(9, 117), 237, 355, 473, 1000]) {
    const values = range(length, length);
    await world.write({ [`A{${length}}`]: values });
    assert.deepEqual(world.plc.get("A").slice(0, length), values);
    assert.deepEqual(await world.read(`A{${length}}`), values);
  }
  const recipes = range(9).map((Temp) => ({ ...RECIPE, Temp }));
  await world.write({ Rs: recipes });
  assert.deepEqual(await world.read("Rs"), recipes);
});

Deno.test("an array of three dimensions is lists within lists", async () => {
  await using world = await connected({ tags: { Cube: "INT[2,3,2]" } });
  const cube = [[[0, 1], [2, 3], [4, 5]], [[6, 7], [8, 9], [10, 11]]];
  await world.write({ Cube: cube });
  assert.equal(world.plc.get("Cube[1,0,1]"), 7);
  const readings = await world.link.read(["Cube", "Cube[1,2,0]", "Cube[0,2,1]{3}"]);
  assert.deepEqual(readings, [cube, 10, [5, 6, 7]]);
});

Deno.test("a group is packed into few requests, and an equal value is sent again", async () => {
  const names = range(200).map((index) => `Tag${index}`);
  await using world = await connected({ tags: Object.fromEntries(names.map((n) => [n, "DINT"])) });
  const values = Object.fromEntries(names.map((name, index) => [name, index]));
  await world.write(values);
  const services = await world.servicesOf(async () =>
    assert.deepEqual(await world.link.read(names), range(200))
  );
  assert.deepEqual(services, Array(6).fill(0x0a));
  await world.write(values);
  assert.equal(world.writes(), 400);
});

Deno.test("a bad tag in a group has its reason, and the rest are read", async () => {
  const tags = { Speed: "INT", A: "DINT[4]", Ms: "Motor[2]", "Program:Main.Step": "REAL" };
  await using world = await connected({ types, tags });
  world.plc.set("Speed", 7);
  const reasons = {
    Sped: /no tag Sped\. Did you mean Speed\?/,
    Step: /Did you mean Program:Main\.Step\?/,
    "A[4]": /elements \[0\] to \[3\]/,
    "A[1,1]": /elements \[0\] to \[3\]/,
    "A[2]{3}": /past its end/,
    "A.1": /only an integer/,
    "Speed.16": /bits 0 to 15/,
    "Speed[0]": /not an array/,
    "Speed.X": /no members/,
    "Ms.On": /as in Ms\[0\]\.On/,
    "Ms[0].Trimm": /Did you mean Trim\?/,
    "A[": /not a Logix address/,
  };
  const readings = await world.link.read([...Object.keys(reasons), "Speed"]);
  Object.values(reasons).forEach((reason, index) => assert.match(readings[index].reason, reason));
  assert.equal(readings.at(-1), 7);
});
