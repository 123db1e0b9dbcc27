import { Database } from "../../src/database/mod.ts";
import { assert } from "../support/assert.ts";
import { fuzz, outcomeOf } from "./fuzz.ts";
import { treeMutants } from "./mutate.ts";

const FILTERS = [
  [["n", ">", 1], "or", [["name", "contains", "a%"], "and", ["on", "=", true]]],
  ["at", "between", ["2025-01-01", "2025-02-01T00:00:00Z"]],
  ["specs.size[0]", "in", [1, "2", null]],
  [["specs.kind", "startswith", { value: "b" }], ["x", "<=", 2.5]],
];
const OPTIONS = [
  { fields: ["name", "specs.kind"], order: [["n", "DESC"], ["specs.kind", "ASC"]], limit: 2 },
  { order: ["at", "ASC"], offset: 1, autoJoin: false },
  { locale: "de-DE", dateStyle: "short", timeStyle: "long", timeZone: "Europe/Berlin" },
];
const WORDS = ["and", "or", "in", "<>", "name", "at", "specs", "specs.'\"", "specs[99999999999]"];

async function fuzzQueries(parser, queries) {
  await using db = await Database.create({ storage: ":memory:" });
  const fields = { n: "integer", x: "number", name: "string", on: "boolean", at: "date" };
  await db.defineTable("t", { ...fields, specs: "json" });
  const specs = { kind: "bolt", size: [1, 2] };
  await db.addRows("t", [{ n: 1, x: 2.5, name: "a%", on: true, at: new Date(0), specs }, { n: 2 }]);
  await fuzz(parser, 3, queries, async (query) => {
    const { value: rows, error } = await outcomeOf(() => db.getTableData("t", query));
    // This code would mean that we had sent SQL that the engine cannot take.
    assert.notEqual(error?.code, "FAILED", error?.message);
    if (!error) assert.ok(rows.length <= 2);
    return !error;
  });
  assert.equal((await db.getTableData("t")).length, 2);
}

Deno.test("a wild filter gives rows, or is refused before it reaches the engine", () =>
  fuzzQueries("filters", treeMutants(FILTERS.map((filter) => ({ filter })), ...WORDS)));

Deno.test("wild query options give rows, or are refused before they reach the engine", () =>
  fuzzQueries("query options", treeMutants(OPTIONS, ...WORDS)));
