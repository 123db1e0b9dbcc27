import { Database } from "../../src/database/mod.ts";
import { assert } from "../support/assert.ts";
import { contract, scratchDatabase, testOn } from "../support/databases.ts";

const fieldsOf = async (db, table) => Object.keys(await db.getTableSchema(table));

contract("schema", {
  async "a table gets an id and times, and can be deleted"(db) {
    assert.equal(await db.isConnected(), true);
    await db.defineTable("users", { name: "string", email: "uniqueString", age: "INTEGER" });
    assert.deepEqual(await fieldsOf(db, "users"), [
      "id",
      "name",
      "email",
      "age",
      "createdAt",
      "updatedAt",
    ]);
    assert.deepEqual((await db.getTableSchema("users")).email, {
      type: "string",
      allowNull: true,
      primaryKey: false,
      autoIncrement: false,
      unique: true,
    });
    await db.defineTable("products", { id: { type: "string", primaryKey: true }, specs: "jsonb" });
    assert.deepEqual(await fieldsOf(db, "products"), ["id", "specs", "createdAt", "updatedAt"]);
    await db.deleteTable("users");
    assert.deepEqual(await db.getAllTables(), ["products"]);
    await assert.rejects(db.addRow("product", {}), { code: "UNKNOWN_TABLE", message: /products/ });
    assert.equal(await db.reset(), true);
    assert.deepEqual(await db.getAllTables(), []);
  },
  async "field options hold, also after reopening"(first, { options }) {
    await first.defineTable("employees", {
      employeeId: { type: "integer", primaryKey: true, autoIncrement: true },
      email: { type: "string", allowNull: false, unique: true },
      status: { type: "string", defaultValue: "active" },
      hireDate: { type: "date", defaultValue: "NOW" },
    });
    await using db = await Database.create(options);
    assert.deepEqual(await db.getTableSchema("employees"), await first.getTableSchema("employees"));
    const row = await db.addRow("employees", { email: "a" });
    assert.deepEqual([row.employeeId, row.status, row.hireDate], [1, "active", row.createdAt]);
    await assert.rejects(db.addRow("employees", {}), { code: "INVALID_VALUE" });
    await assert.rejects(db.addRow("employees", { email: "a" }), { code: "DUPLICATE" });
    await db.addRow("employees", { employeeId: 50, email: "b" });
    assert.equal((await db.addRow("employees", { email: "c" })).employeeId, 51);
  },
  async "a composite unique key"(db) {
    await db.defineTable("history", {
      machineId: { unique: "timeAndId", type: "string" },
      timestamp: { unique: "timeAndId", type: "date" },
    });
    const row = { machineId: "a", timestamp: "2025-01-01" };
    await db.addRows("history", [row, { ...row, machineId: "A" }, { ...row, machineId: "a " }]);
    await assert.rejects(db.addRow("history", row), { code: "DUPLICATE" });
  },
  async "defining again only adds, and fills the rows with defaults"(db) {
    await db.defineTable("t", { a: "string" });
    const { id } = await db.addRow("t", { a: "kept" });
    const values = {
      string: "it's \\ ?",
      text: "a\\'b\nä😀",
      json: { a: ['"\\'] },
      number: 1.5,
      boolean: false,
      integer: 2n ** 60n,
      date: new Date(1e12 + 7),
      file: { name: "f", type: "a/b", data: Uint8Array.of(0, 255) },
    };
    const fields = Object.fromEntries(
      Object.entries(values).map((
        [type, defaultValue],
      ) => [type, { type, defaultValue, allowNull: false }]),
    );
    await db.defineTable("t", fields);
    await db.defineTable("t", fields);
    assert.deepEqual(await db.findRow("t", { fields: ["id", "a", ...Object.keys(values)] }), {
      id,
      a: "kept",
      ...values,
    });
  },
  async "a refused change leaves nothing half done"(db) {
    await db.defineTable("parents", { label: "string" });
    await db.defineTable("t", { a: "string", b: "string" });
    await db.addRows("t", [{ a: "x" }, { a: "x" }]);
    const before = await db.getTableSchema("t");
    for (
      const [fields, code] of [
        [{ a: "integer" }, "INVALID_SCHEMA"],
        [{ A: "string" }, "INVALID_SCHEMA"],
        [{ b: { type: "string", allowNull: false } }, "INVALID_SCHEMA"],
        [{ c: { type: "string", allowNull: false } }, "INVALID_SCHEMA"],
        [{ c: { type: "string", primaryKey: true } }, "INVALID_SCHEMA"],
        [
          { c: { type: "string", references: { model: "parents", key: "label" } } },
          "INVALID_SCHEMA",
        ],
        [{ c: { type: "string", references: { model: "parents", key: "nope" } } }, "UNKNOWN_FIELD"],
        [{ c: { type: "string", references: "parents", onUpdate: "EXPLODE" } }, "INVALID_SCHEMA"],
        [{ a: "uniquestring" }, "DUPLICATE"],
        [{ c: { type: "integer", unique: true, defaultValue: 1 } }, "DUPLICATE"],
        [{ a: { type: "string", references: "parents" } }, "REFERENCE"],
        [{ c: { type: "string", references: "parents", defaultValue: "x" } }, "REFERENCE"],
      ]
    ) await assert.rejects(db.defineTable("t", { extra: "json", ...fields }), { code });
    assert.deepEqual(await db.getTableSchema("t"), before);
  },
  async "bad definitions are refused"(db) {
    for (
      const fields of [
        { a: "strng" },
        { "a.b": "string" },
        { xmin: "number" },
        { ["x".repeat(64)]: "text" },
        { a: { type: "json", unique: true } },
        null,
      ]
    ) {
      await assert.rejects(db.defineTable("t", fields), { code: "INVALID_SCHEMA" });
    }
    await assert.rejects(db.defineTable("t", {}, { indexes: [["id", "id"]] }), {
      code: "INVALID_SCHEMA",
    });
    await assert.rejects(db.defineTable("t", {}, { auditlog: true }), { message: /auditLog/ });
    assert.deepEqual(await db.getAllTables(), []);
  },
  async "names and values that look like SQL stay text"(db) {
    const names = ['a"; DROP TABLE t; --', "b'?`$1\\", "select", "constructor", "Größe %s"];
    const row = Object.fromEntries(names.map((name) => [name, name]));
    await db.defineTable(
      names[0],
      Object.fromEntries(names.map((name) => [name, "uniquestring"])),
      { auditLog: true },
    );
    await db.defineTable(names[1], {});
    await db.optionallyHasOne(names[1], names[0]);
    const { id } = await db.addRow(names[0], {});
    await db.upsertRow(names[0], { id, ...row });
    assert.deepEqual(await db.findRow(names[0], { fields: names, autoJoin: false }), row);
    assert.equal((await db.getAuditLog(names[0], { changedField: names[1] })).length, 1);
    assert.equal(await db.deleteRow(names[0], "' OR '1'='1"), false);
  },
  async "a newer or damaged definition is refused, and other tables work"(first, { options, sql }) {
    for (const name of ["newer", "damaged", "sound"]) await first.defineTable(name, {});
    await sql(
      "UPDATE _gantry_formats SET version = 2 WHERE name = 'newer'",
      "UPDATE _gantry_formats SET definition = '{' WHERE name = 'damaged'",
    );
    await using db = await Database.create(options);
    await assert.rejects(db.addRow("newer", {}), { code: "WRONG_FORMAT", message: /newer Gantry/ });
    await assert.rejects(db.defineTable("newer", {}), { code: "WRONG_FORMAT" });
    await assert.rejects(db.getTableData("damaged"), { code: "WRONG_FORMAT" });
    await db.addRow("sound", {});
  },
});

testOn.mysql("mysql: a definition that the server refuses half-way can be finished", async () => {
  await using scratch = await scratchDatabase("mysql");
  await using db = await Database.create(scratch.options);
  const wide = Object.fromEntries(Array.from({ length: 70 }, (_, n) => [`s${n}`, "string"]));
  await assert.rejects(db.defineTable("t", wide, { auditLog: true }), /Row size/);
  assert.deepEqual(await scratch.sql("SHOW TABLES"), [["_gantry_formats"]]);
  assert.deepEqual(await scratch.sql("SELECT name FROM _gantry_formats"), []);

  await db.defineTable("t", {});
  await db.addRow("t", {});
  const data = { type: "json", defaultValue: { a: 1 } };
  await assert.rejects(db.defineTable("t", { data, ...wide }), /Row size/);
  await db.defineTable("t", { data });
  assert.deepEqual((await db.findRow("t")).data, { a: 1 });
});
