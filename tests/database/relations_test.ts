import { Database } from "../../src/database/mod.ts";
import { assert } from "../support/assert.ts";
import { contract } from "../support/databases.ts";

async function define(db, tables) {
  for (const [name, ids] of Object.entries(tables)) {
    await db.defineTable(name, {});
    await db.addRows(name, ids.map((id) => ({ id })));
  }
}
const idsOf = (rows) => rows.map(({ id }) => id).sort();

contract("relations", {
  async "a mandatory parent must exist, and cannot go"(db) {
    await define(db, { companies: ["c"], employees: [] });
    await db.mandatorilyHasOne("employees", "companies");
    await db.mandatorilyHasOne("employees", "companies");
    await assert.rejects(db.addRow("employees", {}), { code: "INVALID_VALUE" });
    await assert.rejects(db.addRow("employees", { companyId: "x" }), { code: "REFERENCE" });
    await db.addRow("employees", { companyId: "c" });
    assert.equal((await db.findRow("employees")).company.id, "c");
    for (
      const call of [
        () => db.deleteRow("companies", "c"),
        () => db.clearTable("companies"),
        () => db.deleteTable("companies"),
      ]
    ) {
      await assert.rejects(call, { code: "REFERENCE", message: /employees/ });
    }
  },
  async "an optional parent is linked later, and leaves null"(db) {
    await define(db, { categories: ["c"], posts: ["p", "q"] });
    await db.optionallyHasOne("posts", "categories");
    await db.patchRow("posts", { id: "p", categoryId: "c" });
    await db.associateRow("categories", "c", "posts", ["q"]);
    assert.deepEqual(idsOf((await db.findRow("categories")).posts), ["p", "q"]);
    await db.deleteRow("categories", "c");
    assert.deepEqual((await db.getTableData("posts")).map((row) => row.categoryId), [null, null]);
  },
  async "many to many adds, is idempotent and survives a reopen"(first, { options }) {
    await define(first, { orders: ["o"], products: ["a", "b", "c"] });
    await first.optionallyHasMany("orders", "products");
    await first.optionallyHasMany("products", "orders");
    await using db = await Database.create(options);
    await db.associateRow("orders", "o", "products", ["a", "a"]);
    await db.associateRow("products", "b", "orders", "o");
    await assert.rejects(db.associateRow("orders", "o", "products", ["c", "x"]), {
      code: "ROW_NOT_FOUND",
    });
    assert.deepEqual(idsOf((await db.findRow("orders")).products), ["a", "b"]);
    await db.deleteRow("products", "a");
    assert.deepEqual(idsOf((await db.findRow("orders")).products), ["b"]);
    assert.deepEqual(await db.getAllTables(), ["orders", "products"]);
    await db.deleteTable("products");
    assert.equal((await db.findRow("orders")).products, undefined);
  },
  async "roles tell two links apart"(db) {
    await define(db, { users: ["u", "v"], documents: [] });
    for (const role of ["Owner", "Editor"]) await db.optionallyHasOne("documents", "users", role);
    await db.addRow("documents", { id: "d", ownerId: "u" });
    await assert.rejects(db.associateRow("documents", "d", "users", "v"), { message: /role/ });
    await db.associateRow("documents", "d", "users", "v", { role: "Editor" });
    const { owner, editor } = await db.findRow("documents");
    assert.deepEqual([owner.id, editor.id], ["u", "v"]);
  },
  async "a field with values and an index becomes a link, and keeps both"(db) {
    await define(db, { users: ["u"] });
    await db.defineTable("badges", { userId: "uniquestring" });
    await db.defineTable("scans", {
      badgeId: { type: "string", references: "badges", onDelete: "cascade" },
    });
    await db.addRow("badges", { id: "b", userId: "u" });
    await db.addRow("scans", { badgeId: "b" });
    await db.optionallyHasOne("badges", "users");
    assert.equal((await db.findRow("badges")).user.id, "u");
    await assert.rejects(db.addRow("badges", { userId: "u" }), { code: "DUPLICATE" });
    await assert.rejects(db.addRow("badges", { userId: "x" }), { code: "REFERENCE" });
    assert.equal(await db.clearTable("scans"), 1);
  },
  async "a field of the relation's name does not hinder linking"(db) {
    await define(db, { users: ["u"], posts: ["p"] });
    await db.defineTable("posts", { user: "string" });
    await db.optionallyHasOne("posts", "users");
    await db.associateRow("posts", "p", "users", "u");
    assert.equal((await db.findRow("posts")).userId, "u");
  },
});
