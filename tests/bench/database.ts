// Gantry against Sequelize 6 and the bare driver, on PostgreSQL.
import { execFileSync } from "node:child_process";
import { Database } from "../../src/database/mod.ts";
import { assert } from "../support/assert.ts";
import { scratchDatabase } from "../support/databases.ts";
import { inRepository } from "../support/process.ts";
import { percentile, printRatio, ROUNDS } from "./harness.ts";

const DENO = [Deno.execPath(), "run", "-A", "--config", inRepository("deno.json")];
const RUNTIMES = { gantry: DENO, sequelize: ["node"], driver: DENO };
const names = Object.keys(RUNTIMES);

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
for (let round = 0; round < ROUNDS; round++) {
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

const rate = (name, task, rows) => rows / percentile(times[name][task], 0.5) * 1000;
const AGAINST = [
  ["addRows of 100,000, against Sequelize", "add", "sequelize", 3],
  ["The same, against the bare driver", "add", "driver", 0.67],
  ["A filtered read of 10,000, against Sequelize", "read", "sequelize", 3],
  ["The same, against Sequelize with raw: true", "readRaw", "sequelize"],
  ["The same, against the bare driver", "read", "driver", 0.67],
];
for (const [work, task, peer, target] of AGAINST) {
  const [own, rows] = task === "add" ? ["add", 100_000] : ["read", 10_000];
  const rates = { gantry: rate("gantry", own, rows), peer: rate(peer, task, rows) };
  printRatio(work, { ...rates, unit: "rows/s", target });
}
