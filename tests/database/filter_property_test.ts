// For a long run: GANTRY_FILTER_SEEDS=200 deno test -A --no-check tests/database/filter_property_test.ts
import * as fc from "fast-check";
import { assert } from "../support/assert.ts";
import { contract } from "../support/databases.ts";
import { query, valueOf } from "./query_model.ts";

const SEEDS = Number(Deno.env.get("GANTRY_FILTER_SEEDS") ?? 20);
const QUERIES_PER_SEED = 100;

// Values come from small pools, so that a filter often hits a row exactly.
const letter = fc.constantFrom(..."aAbBäÄßẞσςΣ %_!\\'\"?$.(^[\n\t😀\uffee𐐀𐐨01");
const text = fc.oneof(
  fc.string({ unit: letter, maxLength: 3 }),
  fc.constantFrom("", "a", "a ", "A", "a\n", "1", "10", "1.0", "true", "null", "[1]", "$1"),
);
const integer = fc.oneof(
  fc.integer({ min: -2, max: 2 }),
  fc.constantFrom(
    2 ** 31,
    2 ** 53 - 1,
    2n ** 53n,
    2n ** 53n + 1n,
    2n ** 63n - 1n,
    2n ** 63n - 2n,
    -(2n ** 63n),
  ),
);
const number = fc.oneof(
  fc.constantFrom(
    0,
    1,
    -1,
    10,
    0.1,
    0.3,
    0.1 + 0.2,
    1e-7,
    2 ** 53,
    2 ** 60,
    1e19,
    1e21,
    5e-324,
    Number.MAX_VALUE,
  ),
  fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value + 0),
);
const date = fc.constantFrom(
  "1000-01-01T00:00:00.000Z",
  "1883-11-18T12:00:00.000Z",
  "1969-12-31T23:59:59.999Z",
  "1970-01-01T00:00:00.000Z",
  "2025-03-30T02:30:00.000Z",
  "2025-12-31T23:59:59.789Z",
  "2025-12-31T23:59:59.790Z",
  "9999-12-31T23:59:59.999Z",
).map((iso) => new Date(iso));
const scalar = fc.oneof(text, number, fc.boolean());
const orNull = (values) => fc.option(values, { freq: 6 });

const key = fc.constantFrom(
  "a",
  "A",
  "ä",
  "😀",
  "",
  "a b",
  "a.b",
  "0",
  "-1",
  "*",
  "$",
  "[0]",
  "it's",
  'a"b',
  "a\\b",
  "\\",
  "a\n",
  "__proto__",
);
const nested = (members) =>
  fc.oneof(
    fc.array(members, { maxLength: 3 }),
    fc.array(fc.tuple(key, members), { maxLength: 6 }).map(Object.fromEntries),
  );
const json = fc.oneof(scalar, nested(orNull(scalar)), nested(nested(orNull(scalar))));

const COLUMNS = { string: text, text, integer, number, boolean: fc.boolean(), date, json };
const row = fc.record(
  Object.fromEntries(Object.entries(COLUMNS).map(([name, values]) => [name, orNull(values)])),
  { noNullPrototype: true },
);

function pathsIn(value) {
  if (typeof value !== "object" || value === null) return [[]];
  const members = Array.isArray(value) ? [...value.entries()] : Object.entries(value);
  return [
    [],
    ...members.flatMap(([step, member]) => pathsIn(member).map((rest) => [step, ...rest])),
  ];
}

function queriesOver(rows) {
  const path = fc.oneof(
    { weight: 3, arbitrary: fc.constantFrom(...rows.flatMap(({ json }) => pathsIn(json))) },
    fc.array(fc.oneof(key, fc.nat(1)), { maxLength: 3 }),
  );
  const field = fc.oneof(
    fc.constantFrom(...Object.keys(COLUMNS)).map((name) => [name]),
    path.map((steps) => ["json", ...steps]),
  );
  const condition = field.chain((field) => {
    const isJson = field[0] === "json";
    const held = rows.map((row) => valueOf(row, field))
      .filter((value) => typeof value !== "object" || value instanceof Date);
    const fresh = isJson ? scalar : COLUMNS[field[0]];
    const value = held.length > 0 ? fc.oneof(fresh, fc.constantFrom(...held)) : fresh;
    const using = (operators, value) =>
      fc.record({ field: fc.constant(field), operator: fc.constantFrom(...operators), value });
    const part = fc.oneof(fc.string({ unit: letter, maxLength: 1 }), text);
    return fc.oneof(
      using(["=", "<>"], orNull(value)),
      using([">", ">=", "<", "<="], value),
      using(["between"], fc.tuple(value, value)),
      using(["in"], fc.array(orNull(value), { maxLength: 4 })),
      ...isJson || fresh === text
        ? [using(["contains", "notcontains", "startswith", "endswith"], part)]
        : [],
    );
  });
  const group = (parts) =>
    fc.array(fc.tuple(fc.constantFrom("and", "or"), parts), { maxLength: 3 })
      .map((pairs) => pairs.flat().slice(1));
  return fc.record({
    filter: fc.oneof(condition, group(condition), group(fc.oneof(condition, group(condition)))),
    order: fc.array(fc.record({ field, descending: fc.boolean() }), { maxLength: 3 }),
    offset: fc.constantFrom(0, 0, 0, 2),
    limit: fc.constantFrom(undefined, undefined, 5),
    shown: field,
  });
}

const nameOf = (field) =>
  field.map((step) => typeof step === "string" && /^\d+$|\./.test(step) ? `"${step}"` : step).join(
    ".",
  );

function written(filter) {
  if (typeof filter === "string") return filter;
  return Array.isArray(filter)
    ? filter.map(written)
    : [nameOf(filter.field), filter.operator, filter.value];
}

contract("random queries", {
  async "give the rows that the model gives"(db) {
    const types = Object.fromEntries(Object.keys(COLUMNS).map((type) => [type, type]));
    await db.defineTable("things", { id: { type: "integer", primaryKey: true }, ...types });
    let selective = 0;
    for (let seed = 1; seed <= SEEDS; seed++) {
      const rows = (await fc.sample(row, { seed, numRuns: 40 })).map((row, id) => ({ id, ...row }));
      await db.clearTable("things");
      await db.addRows("things", rows);
      assert.deepEqual(await db.getTableData("things", { fields: Object.keys(rows[0]) }), rows);
      await fc.assert(
        fc.asyncProperty(queriesOver(rows), async ({ shown, ...asked }) => {
          const found = await db.getTableData("things", {
            ...asked,
            filter: written(asked.filter),
            order: asked.order.map((
              { field, descending },
            ) => [nameOf(field), descending ? "DESC" : "ASC"]),
            fields: ["id", nameOf(shown)],
          });
          assert.deepEqual(
            found,
            query(rows, asked).map((row) => ({ id: row.id, [nameOf(shown)]: valueOf(row, shown) })),
          );
          if (found.length > 0 && found.length < rows.length) selective++;
        }),
        { seed, numRuns: QUERIES_PER_SEED },
      );
    }
    assert.ok(
      selective > SEEDS * QUERIES_PER_SEED / 2,
      `only ${selective} queries picked some rows`,
    );
  },
});
