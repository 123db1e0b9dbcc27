import { Database } from "../../src/database/mod.ts";
import { parseTime } from "../../src/database/time_phrases.ts";
import { assert } from "../support/assert.ts";
import { contract } from "../support/databases.ts";

const AUDITED = { auditLog: true };
const summary = async (db, table, options) =>
  (await db.getAuditLog(table, options)).map(({ action, recordId }) => `${action} ${recordId}`);

contract("audit log", {
  async "holds who changed what, and every filter works after a reopen"(first, { options }) {
    await first.defineTable("orders", { status: "string", total: "number" }, AUDITED);
    await using db = await Database.create(options);
    const alice = { actorId: "alice" };
    const row = await db.addRow("orders", { id: "a", status: "pending", total: 150 }, alice);
    const shipped = await db.updateRow("orders", { id: "a", status: "shipped", total: 150 }, alice);
    await db.deleteRow("orders", "a", alice);
    await db.upsertRow("orders", { id: "b" });
    const json = (value) => JSON.parse(JSON.stringify(value));
    assert.deepEqual((await db.getAuditLog("orders", { id: "a" })).map(({ diff }) => diff), [
      { old: json(shipped), new: null },
      { status: { old: "pending", new: "shipped" } },
      { old: null, new: json(row) },
    ]);
    for (
      const [filter, expected] of [
        [{ id: "a", changedField: "status" }, ["UPDATE a"]],
        [{ changedField: "total" }, []],
        [{ action: "DELETE", actorId: "alice", start: "-24h" }, ["DELETE a"]],
        [{ start: "yesterday", limit: 2 }, ["CREATE b", "DELETE a"]],
        [{ stop: "-1h" }, []],
      ]
    ) assert.deepEqual(await summary(db, "orders", filter), expected);
    assert.deepEqual(await db.getAllTables(), ["orders"]);
    await assert.rejects(db.clearTable("ordersAuditLog"), { code: "UNKNOWN_TABLE" });
    await assert.rejects(db.defineTable("ordersAuditLog", {}), { code: "INVALID_SCHEMA" });
  },
  async "a change and its entry stand or fall together"(db, { sql }) {
    await db.defineTable("t", { n: "integer" }, AUDITED);
    await db.addRows("t", [{ id: "a", n: 1 }]);
    await db.patchRow("t", { id: "a", n: 1 });
    await assert.rejects(db.addRows("t", [{ id: "b" }, { id: "a" }]), { code: "DUPLICATE" });
    await db.clearTable("t");
    assert.deepEqual(await summary(db, "t"), ["DELETE a", "CREATE a"]);
    await sql('DROP TABLE "tAuditLog"');
    await assert.rejects(db.addRow("t", {}));
    assert.equal(await db.findRow("t"), null);
  },
  async "what links do to other rows is logged"(db) {
    await db.defineTable("lines", { code: "uniquestring" });
    const line = {
      type: "string",
      references: { model: "lines", key: "code" },
      onDelete: "CASCADE",
    };
    await db.defineTable("machines", { line }, AUDITED);
    await db.defineTable("parts", {}, AUDITED);
    await db.optionallyHasOne("parts", "machines");
    await db.addRow("lines", { id: "l", code: "A" });
    await db.addRow("machines", { id: "m", line: "A" });
    await db.addRow("parts", { id: "p", machineId: "m" });
    await db.changeRow("lines", "l", { code: "B" });
    assert.deepEqual((await db.getAuditLog("machines"))[0].diff, { line: { old: "A", new: "B" } });
    await db.deleteRow("lines", "l", { actorId: "bob" });
    assert.deepEqual(await summary(db, "machines", { actorId: "bob" }), ["DELETE m"]);
    assert.deepEqual((await db.getAuditLog("parts"))[0].diff, {
      machineId: { old: "m", new: null },
    });
  },
  async "a new link is logged on both sides"(db) {
    for (const name of ["orders", "products"]) {
      await db.defineTable(name, {}, AUDITED);
      await db.addRow(name, { id: name[0] });
    }
    await db.optionallyHasMany("orders", "products");
    await db.associateRow("orders", "o", "products", "p");
    assert.deepEqual(await summary(db, "orders", { changedField: "products" }), ["UPDATE o"]);
    assert.deepEqual((await db.getAuditLog("products"))[0].diff, {
      orders: { old: null, new: "o" },
    });
  },
  async "history gives the row after each change, also once it is gone"(db) {
    await db.defineTable("t", { id: "date", n: "integer" }, { trackHistory: true });
    const id = "2025-01-01";
    for (const n of [1, 2, 3]) await db.upsertRow("t", { id, n });
    const history = async () =>
      (await db.getHistoricalData("t", { filter: ["id", "=", id] })).map(({ n }) => n);
    assert.deepEqual(await history(), [3, 2, 1]);
    await db.deleteRow("t", id);
    assert.deepEqual(await history(), [3, 3, 2, 1]);
  },
});

Deno.test("times are read in UTC, and nonsense is refused", async () => {
  assert.deepEqual(await parseTime("start", "2025-08-20"), new Date("2025-08-20T00:00Z"));
  assert.deepEqual(await parseTime("start", "2025-08-20 10:00+02"), new Date("2025-08-20T08:00Z"));
  assert.deepEqual(await parseTime("start", "20 August 2025"), new Date("2025-08-20T00:00Z"));
  for (const text of ["soon", "2025-02-30", "", 5]) {
    await assert.rejects(parseTime("start", text), { code: "INVALID_OPTION" });
  }
});
