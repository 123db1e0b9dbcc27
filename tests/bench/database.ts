// Gantry against Sequelize 6 and the bare driver, on PostgreSQL.
//   npm ci --prefix tests/bench/database_rivals && deno run -A tests/bench/database.ts [rounds]
import { execFileSync } from "node:child_process";
import { Database } from "../../src/database/mod.ts";
import { assert } from "../support/assert.ts";
import { scratchDatabase } from "../support/databases.ts";
import { inRepository } from "../support/process.ts";

const DENO = [Deno.execPath(), "run", "-A", "--config", inRepository("deno.json")];
const RUNTIMES = { gantry: DENO, sequelize: ["node"], driver: DENO };
const names = Object.keys(RUNTIMES);
const rounds = Number(Deno.args[0] ?? 5);

await using scratch = await scratchDatabase("postgres");
const times = Object.fromEntries(names.map((name) => [name, { add: [], read: [], readRaw: [] }]));

function turn(name, table, task) {
  const [program, ...args] = RUNTIMES[name];
  args.push(inRepository("tests/bench/database_rivals/contestant.mjs"));
  args.push(name, JSON.stringify(scratch.options), table, task);
  const measured = JSON.parse(execFileSync(program, args, { encoding: "utf8" }));
  for (const [key, list] of Object.entries(measured)) times[name][key].push(...list);
}

{
  await using db = await Database.create(scratch.options);
  await db.defineTable("samples", {
    tag: "string",
    line: "integer",
    value: "number",
    good: "boolean",
    time: "date",
  });
}
for (let round = 0; round < rounds; round++) {
  const order = names.map((_, index) => names[(index + round) % names.length]);
  for (const name of order) {
    await scratch.sql("TRUNCATE samples");
    turn(name, "samples", "add");
    const [[count, sum]] = await scratch.sql("SELECT count(DISTINCT id), sum(value) FROM samples");
    assert.deepEqual([Number(count), sum], [100_000, 4_999_975_000]);
  }
  // All three read the same rows, so that none gains from the order in which its keys were written.
  await scratch.sql("VACUUM ANALYZE samples");
  for (const name of order) turn(name, "samples", "read");
}

const median = (list) => list.toSorted((a, b) => a - b)[list.length >> 1];
const rounded = (number) => Number(number.toFixed(2));
function compare(task, sequelizeTask = task) {
  const [gantry, driver] = [median(times.gantry[task]), median(times.driver[task])];
  const sequelize = median(times.sequelize[sequelizeTask]);
  return {
    "Gantry, ms": rounded(gantry),
    "Sequelize, ms": rounded(sequelize),
    "driver, ms": rounded(driver),
    "Sequelize / Gantry (3 or more)": rounded(sequelize / gantry),
    "Gantry / driver (1.5 or less)": rounded(gantry / driver),
  };
}
console.table({
  "add 100,000 rows": compare("add"),
  "read 10,000 of them": compare("read"),
  "the same, Sequelize with raw: true": compare("read", "readRaw"),
});
