// v1/ holds what a release wrote: dumps of three databases, and a data folder with rows that were
// still in the spool. Never make it again. A new version of a format gets a folder beside it.
import { cpSync, readFileSync } from "node:fs";
import { Database } from "../../src/database/mod.ts";
import { startHost } from "../../src/mod.ts";
import { assert } from "../support/assert.ts";
import { scratchDatabase, testOn } from "../support/databases.ts";
import { inRepository } from "../support/process.ts";
import { eventually, freePort, tempFolder } from "../support/world.ts";

async function restored(dialect) {
  const scratch = await scratchDatabase(dialect);
  const dump = readFileSync(inRepository(`tests/released/v1/${dialect}.sql`), "utf8");
  await scratch.sql(...dump.split(/;\r?\n/).filter(Boolean));
  return scratch;
}

const STOPPED = { error: "the gateway stopped reading this PLC" };
const run = (from, to) => [
  ["SPEED", from, null],
  ["NAME", null, { value: "Größe" }],
  ["SPEED", to, null],
  ["SPEED", null, STOPPED],
  ["NAME", null, STOPPED],
];
const samplesIn = async (db) =>
  (await db.getTableData("samples", { order: "id" })).map((
    row,
  ) => [row.tag, row.value, row.detail]);
const writesIn = async (db) =>
  (await db.getTableData("plcWrites", { order: "id" })).map((row) => [row.user, row.old, row.new]);

for (const [dialect, test] of Object.entries(testOn)) {
  test(`${dialect}: tables of version 1 open whole, and take new rows`, async () => {
    await using scratch = await restored(dialect);
    await using db = await Database.create(scratch.options);
    const [{ createdAt, updatedAt: _, customer, products, ...order }] = await db.getTableData(
      "orders",
    );
    assert.equal(createdAt.getUTCFullYear(), 2026);
    assert.deepEqual({ ...order, drawing: { ...order.drawing, data: [...order.drawing.data] } }, {
      id: "o1",
      number: "A-1",
      note: "Größe",
      count: 9007199254740993n,
      total: 2.5,
      paid: true,
      due: new Date("2026-01-31T12:00:00.123Z"),
      extra: { a: [1, null] },
      drawing: { name: "a.bin", type: "application/octet-stream", data: [0, 255] },
      customerId: "c1",
    });
    assert.deepEqual([customer.name, products.map(({ name }) => name)], ["Works 2", ["Bottle"]]);
    assert.deepEqual(await samplesIn(db), run(0, 12.5));
    assert.deepEqual(await writesIn(db), [["operator", 0, 12.5]]);

    await db.updateRow("orders", { id: "o1", total: 3 });
    const changes = await db.getAuditLog("orders", { action: "UPDATE", changedField: "total" });
    assert.deepEqual(changes.map(({ diff }) => diff.total), [
      { old: 2.5, new: 3 },
      { old: 1.5, new: 2.5 },
    ]);
    await assert.rejects(db.addRow("orders", { number: "A-1" }), { code: "DUPLICATE" });
  });
}

for (const dialect of ["postgres", "mysql"]) {
  testOn[dialect](`${dialect}: a spool of version 1 drains, once`, async () => {
    await using scratch = await restored(dialect);
    using data = tempFolder();
    for (const _time of ["first", "again, as from a backup"]) {
      cpSync(inRepository("tests/released/v1/gateway"), data.path, { recursive: true });
      await using host = await startHost({
        name: "line1",
        data: data.path,
        plcs: { press: { driver: "s7", host: "127.0.0.1", port: freePort(), tags: { A: "MW0" } } },
        databases: { plant: scratch.options },
        record: [{ database: "plant" }],
        audit: { database: "plant" },
      });
      const { plant } = host.databases;
      const recorders = () => host.inspect().children.find(({ id }) => id === "recorders").children;
      await eventually(async () => {
        for (const { queues } of recorders()) assert.equal(queues.spool?.depth ?? 0, 0);
        const samples = (await samplesIn(plant)).filter(([tag]) => tag !== "A");
        assert.deepEqual(samples, [...run(0, 12.5), ...run(12.5, 99)]);
        assert.deepEqual(await writesIn(plant), [["operator", 0, 12.5], ["operator", 12.5, 99]]);
      });
    }
  });
}
