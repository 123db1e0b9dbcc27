import { assert } from "../support/assert.ts";
import { contract } from "../support/databases.ts";
import { runScript } from "../support/process.ts";

const USERS = { name: { type: "string", allowNull: false }, email: "uniquestring", age: "integer" };
const TYPES = ["string", "text", "integer", "number", "boolean", "date", "json", "file"];
const EVERY_TYPE = Object.fromEntries(TYPES.map((type) => [type, type]));

contract("writes", {
  async "every type comes back as it went in, alone, in bulk and by update"(db) {
    await db.defineTable("t", EVERY_TYPE);
    const rows = [
      {
        date: new Date("2025-12-31T23:59:59.789Z"),
        string: "5",
        text: "\\N\t\n😀",
        integer: 2n ** 63n - 1n,
        number: 0.1 + 0.2,
        boolean: true,
        json: { a: [1, "ä", null] },
        file: { name: "a\n.bin", type: "x/y", data: Uint8Array.of(0, 10, 255) },
      },
      {
        date: new Date("1000-01-01Z"),
        string: "😀".repeat(255),
        text: "",
        integer: -5,
        number: 1e300,
        boolean: false,
        json: '{"a":1}',
        file: null,
      },
    ];
    for (const row of rows) {
      await db.clearTable("t");
      const stored = [await db.addRow("t", row), ...await db.addRows("t", Array(30).fill(row))];
      stored.push(await db.changeRow("t", (await db.addRow("t", {})).id, row));
      assert.deepEqual(await db.getTableData("t", { order: ["id", "ASC"] }), stored);
      assert.deepEqual(await db.getTableData("t", { fields: TYPES }), Array(32).fill(row));
    }
    assert.match((await db.findRow("t")).id, /^[0-9a-f]{8}-[0-9a-f]{4}-7[0-9a-f]{3}-[89ab]/);
  },
  async "a value of the wrong type is refused, by name"(db) {
    await db.defineTable("t", EVERY_TYPE);
    for (
      const row of [
        { integer: 1.5 },
        { integer: 2n ** 63n },
        { number: NaN },
        { string: 0 },
        { string: "x".repeat(256) },
        { text: "a\0b" },
        { boolean: 1 },
        { date: "2025-02-30" },
        { json: { a: NaN } },
        { file: "x" },
      ]
    ) {
      await assert.rejects(db.addRow("t", row), {
        code: "INVALID_VALUE",
        message: new RegExp(`t.${Object.keys(row)} takes`),
      });
    }
    await assert.rejects(db.addRow("t", { strng: "" }), {
      code: "UNKNOWN_FIELD",
      message: /string/,
    });
  },
  async "100,000 rows go in together or not at all"(db) {
    await db.defineTable("t", { id: "integer" });
    const rows = Array.from({ length: 100_000 }, (_, id) => ({ id }));
    const some = rows.slice(0, 10_500);
    await assert.rejects(db.addRows("t", [...some, { id: 0 }]), { code: "DUPLICATE" });
    await assert.rejects(db.addRows("t", [...some, { id: "x" }]), { message: /^row 10501: / });
    assert.equal((await db.addRows("t", rows)).length, 100_000);
    assert.equal(await db.clearTable("t"), 100_000);
  },
  async "upsert by id and by another key"(db) {
    await db.defineTable("users", USERS);
    const jane = await db.upsertRow("users", { name: "Jane", age: 35 }, { email: "j@x" });
    const again = await db.upsertRow("users", { id: null, age: 36 }, { email: "j@x" });
    assert.deepEqual(again, { ...jane, age: 36, updatedAt: again.updatedAt });
    assert.equal((await db.upsertRow("users", { id: jane.id, age: 37 })).name, "Jane");
    await assert.rejects(db.upsertRow("users", { id: "new", name: "Eve", email: "j@x" }), {
      code: "DUPLICATE",
    });
    await db.upsertRow("users", { id: "order-123", name: "Jane" });
    await assert.rejects(db.upsertRow("users", { age: 1 }, { name: "Jane" }), {
      code: "DUPLICATE",
    });
    assert.deepEqual(
      (await db.getTableData("users", { order: ["age", "ASC"] })).map(({ age }) => age),
      [37, null],
    );
  },
  async "update replaces JSON, and patch merges it"(db) {
    await db.defineTable("settings", { id: "integer", name: "string", settings: "jsonb" });
    const change = { notifications: false, timezone: "UTC" };
    await db.addRow("settings", {
      id: 1,
      name: "A",
      settings: { theme: "dark", notifications: true },
    });
    assert.deepEqual((await db.patchRow("settings", { id: 1, settings: change })).settings, {
      theme: "dark",
      ...change,
    });
    const { name, settings } = await db.updateRow("settings", { id: 1, settings: change });
    assert.deepEqual([name, settings], ["A", change]);
    await db.changeRow("settings", 1, { settings: { a: { x: 1 }, b: 1 } });
    const patched = await db.changeRow("settings", 1, { settings: { a: { y: 2 }, b: null } }, {
      patch: true,
    });
    assert.deepEqual(patched.settings, { a: { x: 1, y: 2 }, b: null });
    await assert.rejects(db.updateRow("settings", { id: 2 }), { code: "ROW_NOT_FOUND" });
    await assert.rejects(db.updateRow("settings", { name: "B" }), { code: "INVALID_VALUE" });
    await assert.rejects(db.changeRow("settings", 1, { id: 2 }), { code: "INVALID_VALUE" });
    await assert.rejects(db.deleteRow("settings", undefined), { code: "INVALID_VALUE" });
    assert.deepEqual([await db.deleteRow("settings", 1), await db.deleteRow("settings", 1)], [
      true,
      false,
    ]);
  },
  async "the auto functions make tables and fields"(db) {
    await db.autoAddRows("t", [{ n: 20, later: null }, { n: 20.5, at: new Date(0), tags: [1] }]);
    const { n, at, tags, later } = await db.getTableSchema("t");
    assert.deepEqual([n.type, at.type, tags.type, later], ["number", "date", "json", undefined]);
    await Promise.all(
      [{ a: true }, { b: "x" }].map((row) => db.autoUpsertRow("u", row, { serial: "s" })),
    );
    assert.deepEqual(await db.getTableData("u", { fields: ["serial", "a", "b"] }), [{
      serial: "s",
      a: true,
      b: "x",
    }]);
  },
  async "a transaction commits together, and a failed call undoes only itself"(db) {
    await db.defineTable("t", {});
    const stopped = db.transaction(async (tx) => {
      await tx.addRow("t", { id: "a" });
      assert.equal((await tx.findRow("t")).id, "a");
      assert.equal(await db.findRow("t"), null);
      throw new Error("stop");
    });
    await assert.rejects(stopped, { message: "stop" });
    const ended = await db.transaction(async (tx) => {
      await tx.addRow("t", { id: "b" });
      await assert.rejects(tx.addRows("t", [{ id: "c" }, { id: "b" }]), { code: "DUPLICATE" });
      return tx;
    });
    await assert.rejects(ended.addRow("t", {}), { code: "CLOSED" });
    assert.deepEqual(await db.getTableData("t", { fields: ["id"] }), [{ id: "b" }]);
  },
  async "two processes that upsert and patch lose nothing"(db, { options }) {
    await db.defineTable("ready", {});
    const race = (me) =>
      runScript("tests/support/database_racer.ts", [JSON.stringify([options, me, 20])], {
        TZ: "Asia/Tokyo",
      });
    await using a = race("a");
    await using b = race("b");
    assert.deepEqual(await Promise.all([a.ended, b.ended]), Array(2).fill({ code: 0, output: "" }));
    assert.deepEqual(
      await db.getTableData("counts", { fields: ["seen"] }),
      Array(20).fill({ seen: { a: true, b: true } }),
    );
    assert.equal((await db.getAuditLog("counts", { start: "-1h", stop: "now" })).length, 60);
  },
});
