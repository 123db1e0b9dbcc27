import { settingsOf } from "../../src/database/options.ts";
import { appendRecords, samplesModel } from "../../src/database/records.ts";
import { raw } from "../../src/database/sql.ts";
import { Store } from "../../src/database/store.ts";
import { assert } from "../support/assert.ts";
import { contract, scratchDatabase, testOn } from "../support/databases.ts";

const time = new Date("2025-12-31T23:59:59.789Z");
const sample = (tag) => ["line1", "press", tag, time, "good", 1.5, '{"a":1}'];

const storeSamples = (
  store,
  table,
  items,
  origin,
  onRefused = () => Promise.reject(new Error("refused")),
) => appendRecords(store, samplesModel(table), { items, origin }, onRefused);

contract("samples", {
  async "are stored, and a failed batch leaves nothing"(db, { options }) {
    await using store = await Store.open(settingsOf(options));
    await storeSamples(store, "samples", [sample("speed")]);
    await assert.rejects(
      storeSamples(store, "samples", [...Array(6_000).fill(sample("x")), sample(null)]),
      /refused/,
    );
    assert.deepEqual(await db.getTableData("samples"), [{
      id: 1,
      gateway: "line1",
      plc: "press",
      tag: "speed",
      time,
      quality: "good",
      value: 1.5,
      detail: { a: 1 },
    }]);
    const needed = { type: "string", allowNull: false, defaultValue: "" };
    await assert.rejects(db.defineTable("samples", { needed }), { code: "INVALID_SCHEMA" });
  },
  async "that are offered again are stored once, and one that is refused blocks no other"(
    db,
    { options },
  ) {
    await using store = await Store.open(settingsOf(options));
    const refused = [];
    const offer = (stream, first, tags) =>
      storeSamples(
        store,
        "samples",
        tags.map(sample),
        { stream, first },
        (refusals) => refused.push(...refusals.map(({ index }) => index)),
      );
    await Promise.all([offer("one", 1, ["a", "b"]), offer("one", 1, ["a", "b"])]);
    await offer("one", 2, ["b", "c", null, "d"]);
    await offer("one", 1, ["a"]);
    await offer("two", 1, ["e"]);
    assert.deepEqual([(await db.getTableData("samples")).map(({ tag }) => tag), refused], [[
      ..."abcde",
    ], [2]]);
  },
  async "a table that is not ours is refused"(db, { options, sql }) {
    await db.defineTable("orders", {});
    await sql("CREATE TABLE theirs (tag VARCHAR(9))");
    await using store = await Store.open(settingsOf(options));
    for (const table of ["orders", "theirs"]) {
      await assert.rejects(storeSamples(store, table, [sample("x")]), { code: "WRONG_FORMAT" });
    }
  },
});

testOn.sqlite("sqlite: every commit is synced to a write-ahead log", async () => {
  await using scratch = await scratchDatabase("sqlite");
  await using store = await Store.open(settingsOf(scratch.options));
  const pragma = async (name) =>
    String(await store.read((connection) => connection.query(raw(`PRAGMA ${name}`))));
  assert.deepEqual([await pragma("journal_mode"), await pragma("synchronous")], ["wal", "2"]);
});
