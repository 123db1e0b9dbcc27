import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { encodeEntry, Segment } from "../../src/spool/segment.ts";
import { Spool } from "../../src/spool/spool.ts";
import { assert } from "../support/assert.ts";
import { tempFolder } from "../support/world.ts";
import { fuzz } from "./fuzz.ts";
import { byteEdits, jsonMutants, mutate } from "./mutate.ts";

const NAME = new Segment(undefined, 1, "0232a6da-cc70-4558-9512-3a2d09632a87", 1).name;
const ENTRIES = [1, 3, 5, 7].map((first) => ({
  first,
  items: [`row ${first}`, `row ${first + 1}`],
}));
const LINES = ENTRIES.map(encodeEntry);

/** Every row that a spool of these files delivers. Each must come under its own number. */
async function drain(segment, cursor) {
  using folder = tempFolder();
  Deno.writeFileSync(folder.file(NAME), segment);
  if (cursor) Deno.writeFileSync(folder.file("cursor.json"), cursor);
  await using spool = await Spool.open(folder.path, 100_000);
  const rows = [];
  for (let turn = 0; spool.depth !== 0; turn++) {
    assert.ok(turn < 20, `the spool never drains: its depth is ${spool.depth}`);
    const { items, origin } = await spool.next();
    assert.deepEqual(items, items.map((_, index) => `row ${origin.first + index}`));
    rows.push(...items);
    await spool.acknowledge();
  }
  return rows;
}

Deno.test("a damaged segment gives up every line that is whole, and invents nothing", () =>
  fuzz("spool segments", 0.5, byteEdits, async (edits) => {
    const bytes = mutate(Buffer.concat(LINES), edits);
    const lines = `\n${bytes}`;
    const places = LINES.map((line) => lines.indexOf(`\n${line}`));
    // Numbers only rise, so a line behind a whole copy of a later one counts as delivered.
    const whole = ENTRIES.filter((_, index) =>
      places[index] >= 0 && !places.slice(index + 1).some((at) => at >= 0 && at < places[index])
    );
    const rows = await drain(bytes);
    for (const { items } of whole) assert.ok(rows.includes(items[0]), items[0]);
    return rows.length >= 6;
  }));

Deno.test("a damaged cursor loses no row that was waiting", () => {
  const cursor = { version: 1, segment: NAME, offset: LINES[0].length, number: 3 };
  return fuzz(
    "spool cursors",
    0.5,
    fc.noShrink(jsonMutants([cursor], 3, 5, 9, 40, 64)),
    async (bytes) => {
      const rows = await drain(Buffer.concat(LINES), bytes);
      assert.deepEqual(rows.slice(-6), ENTRIES.slice(1).flatMap(({ items }) => items));
      return rows.length === 6;
    },
  );
});
