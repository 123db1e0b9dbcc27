import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import * as fc from "fast-check";
import { tagOf } from "../../../src/host/config/tags.ts";
import { readTagList } from "../../../src/host/tag_lists/read_tag_list.ts";
import { assert } from "../../support/assert.ts";

const file = (path) => readFileSync(new URL(path, import.meta.url));
const read = (content, driver = "s7") => readTagList(Buffer.from(content), driver);
const lines = (remarks) => remarks.map(({ line }) => line);

function tags(content, driver = "s7") {
  const { rows, mistakes } = read(content, driver);
  assert.deepEqual(mistakes, []);
  for (const { settings } of rows) tagOf(driver).parse(settings);
  return Object.fromEntries(rows.map(({ name, settings }) => [name, settings]));
}

function refuses(content, line, message, driver) {
  const { mistakes } = read(content, driver);
  assert.deepEqual(lines(mistakes), [line]);
  assert.match(mistakes[0].message, message);
}

Deno.test("the example list gives its settings", () => {
  const list = tags(file("../../../examples/press-tags.csv"));
  assert.equal(Object.keys(list).length, 4);
  assert.deepEqual(list.SETPOINT, {
    address: "DB1,INT2",
    writable: "true",
    min: "0",
    max: "1500",
    unit: "rpm",
  });
});

Deno.test("a Node-RED export is read with any separator", () => {
  for (const separator of ";\t,") {
    const text = String(file("fixtures/node-red.csv")).replaceAll(";", separator);
    assert.deepEqual(tags(text), {
      Speed: { address: "DB1,REAL4" },
      Running: { address: "DB1,X0.1" },
      "Flow l_min": { address: "MW10" },
      Recipe: { address: "DB2,S0.20" },
    });
    assert.deepEqual(lines(read(text).notes), [3]);
  }
  refuses("DB1,INT0 A\nMW2;B", 1, /an address and a name/);
});

Deno.test("a TIA table is read in English and German, and is never writable", () => {
  const english = String(file("fixtures/tia.csv"));
  const german = english.replace(
    "Path,Data Type,Logical Address",
    "Pfad,Datentyp,Logische Adresse",
  );
  for (const text of [english, german]) {
    assert.deepEqual(tags(text), {
      Öldruck: { address: "%MD4", type: "Real" },
      Start_Stop: { address: "%I0.1", type: "Bool" },
    });
    assert.deepEqual(lines(read(text).notes), [3, 4, 5]);
  }
  refuses(english.replace("Hmi Writeable", "writable"), 1, /not read in a TIA/);
  refuses(english, 1, /needs driver: s7/, "logix");
});

Deno.test("a Studio 5000 export gives the tags that can be read, and notes the rest", () => {
  const original = String(file("fixtures/studio-5000.csv"));
  for (const text of [original, original.replace("$Q", () => '$"')]) {
    assert.deepEqual(tags(text, "logix"), {
      Level: { address: "Level" },
      Start: { address: "Start" },
      "Program:Main.Step": { address: "Program:Main.Step" },
    });
    assert.deepEqual(lines(read(text, "logix").notes), [6, 8, 11]);
  }
});

Deno.test("encodings, titles and empty rows change neither tags nor their lines", () => {
  const text =
    'sep=;\r\nPress 3\r\n;;\r\nNAME;Address;Comment;UNIT\r\nÖl;MW0;"a\r\nb";°C\r\n\r\nB;MW2';
  const utf16 = () => Buffer.from(`\ufeff${text}`, "utf16le");
  for (
    const bytes of [text, `\ufeff${text}`, utf16(), utf16().swap16(), Buffer.from(text, "latin1")]
  ) {
    assert.deepEqual(read(bytes).rows, [
      { line: 5, name: "Öl", settings: { address: "MW0", unit: "°C" } },
      { line: 8, name: "B", settings: { address: "MW2" } },
    ]);
  }
  assert.equal(tags(Buffer.from("name,address,unit\nA,MW0,\x80", "latin1")).A.unit, "€");
});

Deno.test("an unquoted comma is understood in an address, and named elsewhere", () => {
  assert.deepEqual(tags("name,address,max\nA,DB1,INT2,5").A, { address: "DB1,INT2", max: "5" });
  assert.deepEqual(tags("name,max\nGrid[1,2],5", "logix"), {
    "Grid[1,2]": { address: "Grid[1,2]", max: "5" },
  });
  refuses("name,address,scale\nA,MW0,0,5", 2, /under no heading/);
  refuses("name,address,scale,max\nA,MW0,1,5,", 2, /too many cells/);
});

Deno.test("a number with two readings needs the file to show which", () => {
  const list = (min, max) => `name;address;min;max\nA;MW0;${min};${max}`;
  for (const max of ["1.234", "1,234"]) refuses(list(0, max), 2, /max: .* Write 1234 /);
  refuses(`${list("0.5", "1.234")}\nB;MW2;0,5`, 2, /two ways/);
  refuses("name;address;poll\nA;MW0;1.000ms", 2, /Write 1000ms/);
  for (
    const [min, max, meant] of [
      ["0,5", "1.234", "1234"],
      ["0,5", "1,234", "1.234"],
      ["0.5", "1.234", "1.234"],
      ["0.5", "1,234", "1234"],
      ["0", "1.234,5", "1234.5"],
      ["0", "0,125", "0.125"],
      ["0", "1 234", "1234"],
      ["0", "1,2340", "1.2340"],
    ]
  ) assert.equal(tags(list(min, max)).A.max, meant);
});

Deno.test("what cannot be read is named with its line", () => {
  refuses("name,address,deadbnad\nA,MW0,1", 1, /Did you mean deadband\?/);
  refuses("name,address,max,MAX\nA,MW0,1,2", 1, /twice/);
  refuses("name,address\nA,MW0\n\nA,MW2", 4, /on line 2 too/);
  refuses("MW0;a/b\nMW2;a_b", 2, /on line 1 too/);
  refuses("name,address\n,MW0", 2, /no name/);
  refuses('name,address\nA,"MW0\nB,MW2\n', 2, /up to line 3/);
  refuses("", 1, /no tags/);
  refuses("a,b\nc,d", 1, /no header/);
  refuses("PK\x03\x04", 1, /workbook/);
});

Deno.test("sizes have limits", () => {
  refuses(Buffer.alloc(64 * 1024 * 1024 + 1), 1, /limit/);
  refuses("\n".repeat(1_000_001), 1_000_001, /limit/);
  refuses(",".repeat(1_000_001), 1, /limit/);
  refuses(Array.from({ length: 200_001 }, (_, n) => `MW0;T${n}`).join("\n"), 200_001, /limit/);
  assert.equal(read(`name,address\n${",MW0\n".repeat(2_000)}`).mistakes.length, 1_001);
});

Deno.test("every row becomes a tag, a mistake or a note", async () => {
  const cell = fc.constantFrom("", "A", "B", "DB1", "INT2", "MW0", "1.234", "5", "#", "name");
  await fc.assert(
    fc.property(fc.array(fc.array(cell, { maxLength: 5 })), (rows) => {
      const list = read(["name,address,max", ...rows].join("\n"));
      const told = new Set(lines([...list.rows, ...list.mistakes, ...list.notes]));
      return rows.every((cells, at) => !cells.some(Boolean) || told.has(at + 2));
    }),
    { seed: 1 },
  );
});
