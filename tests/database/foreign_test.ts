import { Database } from "../../src/database/mod.ts";
import { assert } from "../support/assert.ts";
import { contract, scratchDatabase, testOn } from "../support/databases.ts";

contract("tables that Gantry did not create", {
  async "varied columns are read and written, with their own defaults"(db, { sql, dialect }) {
    const [key, time, bytes] = {
      sqlite: ["INTEGER", "DATETIME", "BLOB"],
      postgres: ["serial", "timestamp", "bytea"],
      mysql: ["INT AUTO_INCREMENT", "DATETIME(6)", "BLOB"],
    }[dialect];
    await sql(
      `CREATE TABLE t (nr ${key} PRIMARY KEY, label VARCHAR(9) DEFAULT 'none', price DECIMAL(8, 2),
      small SMALLINT, ok BOOLEAN, seen ${time}, day DATE, content ${bytes})`,
    );
    const row = {
      price: 1.25,
      small: -3,
      ok: false,
      seen: new Date("2025-03-30T01:30:00.789Z"),
      day: new Date("2025-01-02"),
      content: Uint8Array.of(0, 255),
    };
    const stored = { nr: 1, label: "none", ...row };
    assert.deepEqual(await db.addRow("t", row), stored);
    assert.deepEqual(await db.getTableData("t"), [stored]);
    await sql("UPDATE t SET seen = '2025-01-01 00:00:00.123456'");
    await db.updateRow("t", { ...await db.findRow("t"), ok: true });
    assert.equal(
      (await sql("SELECT 1 FROM t WHERE ok AND seen = '2025-01-01 00:00:00.123456'")).length,
      1,
    );
  },
  async "a key of two fields names a row, and the table takes additions"(db, { sql }) {
    await sql("CREATE TABLE t (a INTEGER, b VARCHAR(9), n INTEGER, PRIMARY KEY (a, b))");
    await db.defineTable("t", { n: { type: "integer", defaultValue: 7 }, extra: "json" }, {
      auditLog: true,
    });
    await db.addRows("t", [{ a: 1, b: "x" }, { a: 1, b: "y" }]);
    assert.deepEqual(await db.upsertRow("t", { a: 1, b: "y", extra: [1] }), {
      a: 1,
      b: "y",
      n: 7,
      extra: [1],
    });
    await assert.rejects(db.deleteRow("t", 1), { code: "INVALID_VALUE" });
    assert.equal(await db.deleteRow("t", { a: 1, b: "x" }), true);
    assert.equal((await db.getAuditLog("t", { id: { a: 1, b: "x" } })).length, 2);
    await assert.rejects(db.defineTable("u", { a: { type: "integer", references: "t" } }), {
      code: "INVALID_SCHEMA",
    });
  },
  async "without a key, rows are added, upserted by a field, and cleared"(db, { sql }) {
    await sql("CREATE TABLE t (name VARCHAR(9), n INTEGER)");
    await db.addRows("t", [{ name: "a", n: 1 }, { name: "b", n: 1 }]);
    assert.deepEqual(await db.upsertRow("t", { name: "c", n: 2 }, { name: "a" }), {
      name: "c",
      n: 2,
    });
    await assert.rejects(db.deleteRow("t", "b"), { code: "INVALID_QUERY" });
    await assert.rejects(db.defineTable("t", {}, { auditLog: true }), { code: "INVALID_SCHEMA" });
    assert.equal(await db.clearTable("t"), 2);
  },
  async "a key with more digits than a double never changes its neighbour"(db, { sql }) {
    await sql(
      "CREATE TABLE t (nr DECIMAL(18) PRIMARY KEY, name VARCHAR(9), n INTEGER)",
      "INSERT INTO t VALUES (9007199254740992, 'a', 0), (9007199254740993, 'b', 0)",
    );
    await db.upsertRow("t", { n: 1 }, { name: "b" }).catch(({ code }) =>
      assert.equal(code, "ROW_NOT_FOUND")
    );
    assert.equal((await db.findRow("t", { filter: ["name", "=", "a"] })).n, 0);
  },
  async "a table that took the name of a dropped one is not taken for it"(db, { sql }) {
    await db.defineTable("t", { n: "json" }, { auditLog: true });
    await sql("DROP TABLE t", "CREATE TABLE t (n INTEGER)");
    await db.getAllTables();
    assert.deepEqual(await db.addRow("t", { n: 1 }), { n: 1 });
  },
});

testOn.sqlite("sqlite: loose values and loosely written links are read", async () => {
  await using scratch = await scratchDatabase("sqlite");
  await scratch.sql(
    "CREATE TABLE Users (Id INTEGER PRIMARY KEY, ok BOOLEAN, n REAL, data JSON)",
    "INSERT INTO Users VALUES (1, 'false', 'n/a', '{oops')",
    "CREATE TABLE posts (userId INTEGER REFERENCES USERS (ID))",
    "INSERT INTO posts VALUES (1)",
  );
  await using db = await Database.create(scratch.options);
  assert.deepEqual((await db.findRow("posts")).user, { Id: 1, ok: false, n: "n/a", data: "{oops" });
});
