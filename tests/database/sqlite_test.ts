import { insertSamples } from "../../actors/database/sample_rows.ts";
import { openSampleTable } from "../../src/database/sample_table.ts";
import { Sqlite } from "../../src/database/sqlite.ts";
import { assert } from "../support/assert.ts";
import { sqliteRows, tempFolder } from "../support/world.ts";

const sample = (tag) => ({ plc: "p", tag, value: 1, quality: "good", time: 0 });

Deno.test("an acknowledged batch is in a synced WAL, and a failed one leaves nothing", async () => {
  using folder = tempFolder();
  await using sqlite = await Sqlite.open(folder.file("a.db"), assert.ifError);
  assert.deepEqual({ ...(await sqlite.query("PRAGMA synchronous"))[0] }, { synchronous: 2 });
  const table = await openSampleTable(sqlite, "samples");
  await assert.rejects(table.apply(insertSamples("g", [sample("lost"), sample(null)])), /NOT NULL/);
  await table.apply(insertSamples("g", [sample("'); DROP TABLE samples; --")]));
  assert.deepEqual(sqliteRows(sqlite.file, "SELECT tag FROM samples"), [{
    tag: "'); DROP TABLE samples; --",
  }]);
  assert.deepEqual(sqliteRows(sqlite.file, "PRAGMA journal_mode"), [{ journal_mode: "wal" }]);
});

Deno.test("a table that is not ours, or is of a newer format, is left alone", async () => {
  using folder = tempFolder();
  await using sqlite = await Sqlite.open(folder.file("a.db"), assert.ifError);
  await sqlite.query("CREATE TABLE orders (id)");
  await assert.rejects(openSampleTable(sqlite, "orders"), /is not a table of samples/);
  await openSampleTable(sqlite, "samples");
  await openSampleTable(sqlite, "Samples");
  await sqlite.query("UPDATE _gantry_formats SET version = 99");
  await assert.rejects(
    openSampleTable(sqlite, "samples"),
    /version 99, which needs a newer Gantry/,
  );
});

Deno.test("a file that is no database is named", async () => {
  using folder = tempFolder();
  const file = folder.file("notes.db", "These are only some notes. ".repeat(10));
  await assert.rejects(Sqlite.open(file, assert.ifError), /notes.db: file is not a database/);
});
