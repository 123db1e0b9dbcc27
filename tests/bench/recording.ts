// How fast a spool drains into PostgreSQL, and how quick "this tag, this hour" stays in a large table.
//   deno task bench recording [rows in the large table]
import { Backlog } from "../../actors/database/backlog.ts";
import { Database } from "../../src/database/database.ts";
import { settingsOf } from "../../src/database/options.ts";
import { appendRecords, samplesModel } from "../../src/database/records.ts";
import { Store } from "../../src/database/store.ts";
import { SAMPLES } from "../../src/host/record/kinds.ts";
import { runPipeline } from "../../src/host/record/pipeline.ts";
import { startSystem } from "../../src/mod.ts";
import { Spool } from "../../src/spool/spool.ts";
import { assert } from "../support/assert.ts";
import { scratchDatabase } from "../support/databases.ts";
import { eventually, tempFolder } from "../support/world.ts";
import { percentile, printFigure, rounded } from "./harness.ts";

const LARGE = Number(Deno.args[0] ?? 10_000_000);
const SPOOLED = 500_000;
const TAGS = 1000;
const START = Date.UTC(2026, 0, 1);
const model = samplesModel("samples");

{
  using folder = tempFolder();
  await using scratch = await scratchDatabase("postgres");
  await using store = await Store.open(settingsOf(scratch.options));
  const spool = await Spool.open(folder.path, 1e9);
  for (let poll = 0; poll < SPOOLED / TAGS; poll++) {
    const sample = (_, tag) => ({
      plc: "press",
      tag: `TAG_${tag}`,
      time: START + poll * 1000,
      value: poll + tag / 100,
    });
    await spool.append(Array.from({ length: TAGS }, sample).map(SAMPLES.pack));
  }
  printFigure("A sample in the spool", `${rounded(spool.size / SPOOLED)} bytes`);
  await spool.close();

  const began = performance.now();
  let report;
  const deliver = ({ items, origin }) =>
    appendRecords(store, model, { items: SAMPLES.cells("line1", items), origin }, assert.fail);
  const pipeline = {
    target: "plant",
    kind: SAMPLES,
    backlog: new Backlog(),
    spool: { folder: folder.path, limit: 1e9 },
    deliver,
  };
  const start = async (scope) => void (report = await runPipeline(scope, pipeline));
  await using _system = await startSystem({ id: "bench", children: [{ id: "pipeline", start }] });
  await eventually(() => assert.equal(report().queues.spool.depth, 0), 600_000);
  const rate = SPOOLED / (performance.now() - began) * 1000;
  const [[rows, bytes]] = await scratch.sql(
    "SELECT count(*), pg_total_relation_size('samples') FROM samples",
  );
  assert.equal(rows, SPOOLED);
  printFigure("A spool drains into PostgreSQL", `${rounded(rate)} rows/s`);
  printFigure("A row there, with its indexes", `${rounded(bytes / rows)} bytes`);
}

const SECONDS = `${START / 1000} + n / ${TAGS} * 10`;
const rowWith = (time) =>
  `INSERT INTO samples (gateway, plc, tag, time, quality, value)
  SELECT 'line1', 'press', 'TAG_' || (n % ${TAGS}), ${time}, 'good', n`;
const FILL = {
  sqlite: (from, to) =>
    `WITH RECURSIVE s(n) AS (SELECT ${from} UNION ALL SELECT n + 1 FROM s WHERE n < ${to - 1})
    ${rowWith(`strftime('%Y-%m-%dT%H:%M:%fZ', ${SECONDS}, 'unixepoch')`)} FROM s`,
  postgres: (from, to) =>
    `${rowWith(`to_timestamp(${SECONDS})`)} FROM generate_series(${from}, ${to - 1}) n`,
};

for (const [dialect, fill] of Object.entries(FILL)) {
  await using scratch = await scratchDatabase(dialect);
  const store = await Store.open(settingsOf(scratch.options));
  await using db = new Database(store);
  await appendRecords(store, model, { items: [] }, assert.fail);
  const hourTakes = async () => {
    const times = [];
    for (let tag = 0; tag < 21; tag++) {
      const when = ["time", "between", [new Date(START), new Date(START + 3_599_000)]];
      const began = performance.now();
      const rows = await db.getTableData("samples", {
        filter: [
          ["tag", "=", `TAG_${tag * 40}`],
          ["plc", "=", "press"],
          ["gateway", "=", "line1"],
          when,
        ],
        order: "time",
      });
      times.push(performance.now() - began);
      assert.equal(rows.length, 360);
    }
    return percentile(times, 0.5);
  };
  await scratch.sql(fill(0, 500_000), "ANALYZE");
  const small = await hourTakes();
  for (let from = 500_000; from < LARGE; from += 500_000) {
    await scratch.sql(fill(from, from + 500_000));
  }
  const large = await hourTakes();
  printFigure(
    `One tag's hour on ${dialect}`,
    `${rounded(small)} ms at 500,000 rows, ${rounded(large)} ms at ${rounded(LARGE)}`,
  );
}
