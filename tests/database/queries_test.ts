import { settingsOf } from "../../src/database/options.ts";
import { readRows } from "../../src/database/queries.ts";
import { Store } from "../../src/database/store.ts";
import { withConnection } from "../../src/database/transactions.ts";
import { assert } from "../support/assert.ts";
import { contract } from "../support/databases.ts";

const column = async (db, table, field, options) =>
  (await db.getTableData(table, { fields: [field], ...options })).map((row) => row[field]);

/** A table `t` whose field `v` holds `values`, in that order. It gives the values that a query finds. */
async function tableOf(db, type, values) {
  await db.defineTable("t", { id: { type: "integer", primaryKey: true }, v: type });
  await db.addRows("t", values.map((v, id) => ({ id, v })));
  return (filter, options) => column(db, "t", "v", { filter, ...options });
}

contract("filters", {
  async "a filter with chosen fields"(db) {
    await db.defineTable("users", { name: "string", email: "uniquestring", status: "string" });
    await db.addRows("users", [
      { name: "Ann", email: "ann@example.com", status: "active" },
      { name: "Bo", email: "bo@example.com", status: "gone" },
    ]);
    const options = { filter: ["status", "=", "active"], fields: ["name", "email"] };
    assert.deepEqual(await db.getTableData("users", options), [{
      name: "Ann",
      email: "ann@example.com",
    }]);
    assert.deepEqual(await db.findRow("users", options), { name: "Ann", email: "ann@example.com" });
    assert.equal(await db.findRow("users", { filter: ["status", "=", "new"] }), null);
  },

  async "a range of dates begins at midnight UTC, and keeps milliseconds"(db) {
    const dates = [
      "2024-12-31T23:59:59.999Z",
      "2025-01-01T00:00:00Z",
      "2025-01-31T23:59:59Z",
      "2025-01-31T23:59:59.789Z",
    ].map((iso) => new Date(iso));
    const find = await tableOf(db, "date", dates);
    assert.deepEqual(
      await find(["v", "between", ["2025-01-01", "2025-01-31T23:59:59Z"]]),
      dates.slice(1, 3),
    );
    assert.deepEqual(await find(["v", "=", "2025-02-01T00:59:59.789+01:00"]), [dates[3]]);
  },

  async "two conditions; the five newest of two priorities"(db) {
    await db.defineTable("items", {
      quantity: "integer",
      price: "number",
      priority: "string",
      createdAt: "date",
    });
    await db.addRows(
      "items",
      Array.from({ length: 9 }, (_, n) => ({
        quantity: n % 2,
        price: 46 + n,
        priority: ["high", "low", "critical"][n % 3],
        createdAt: new Date(2025, 0, n + 1),
      })),
    );
    const prices = (options) => column(db, "items", "price", options);
    assert.deepEqual(
      await prices({ filter: [["quantity", ">", 0], "and", ["price", ">", 50]], order: "price" }),
      [51, 53],
    );
    assert.deepEqual(
      await prices({
        filter: ["priority", "in", ["high", "critical"]],
        order: ["createdAt", "DESC"],
        limit: 5,
      }),
      [54, 52, 51, 49, 48],
    );
  },

  async "every comparison, under each of its names"(db) {
    const find = await tableOf(db, "integer", [1, 2, 3, null]);
    const expected = {
      "= eq is EQ": [2],
      "<> != ne isnot": [1, 3],
      "> gt": [3],
      ">= gte": [2, 3],
      "< lt": [1],
      "<= lte": [1, 2],
    };
    for (const [names, values] of Object.entries(expected)) {
      for (const name of names.split(" ")) {
        assert.deepEqual(await find(["v", name, 2]), values, name);
      }
    }
    assert.deepEqual(await find(["v", "=", null]), [null]);
    assert.deepEqual(await find(["v", "isnot", null]), [1, 2, 3]);
    assert.deepEqual(await find(["v", "between", [2, 3]]), [2, 3]);
    assert.deepEqual(await find(["v", "in", [3, null]]), [3, null]);
    assert.deepEqual(await find(["v", "in", []]), []);
  },

  async "and binds tighter than or, and lists nest"(db) {
    const find = await tableOf(db, "integer", [1, 2, 3]);
    const [one, two, overOne] = [["v", "=", 1], ["v", "=", 2], ["v", ">", 1]];
    assert.deepEqual(await find([one, "or", two, "and", overOne]), [1, 2]);
    assert.deepEqual(await find([[one, "or", two], "AND", overOne]), [2]);
    assert.deepEqual(await find([overOne, two]), [2]);
    assert.deepEqual(await find([]), [1, 2, 3]);
  },

  async "text is compared exactly, and ordered by code point"(db) {
    const find = await tableOf(db, "string", ["a", null, "Ä", "B", "a "]);
    assert.deepEqual(await find(["v", "=", "A"]), []);
    assert.deepEqual(await find(["v", "=", "a"]), ["a"]);
    assert.deepEqual(await find(["v", "between", ["A", "D"]]), ["B"]);
    assert.deepEqual(await find(["v", "=", "a' OR '1'='1"]), []);
    assert.deepEqual(await find([], { order: ["v", "ASC"] }), ["B", "a", "a ", "Ä", null]);
    assert.deepEqual(await find([], { order: ["v", "desc"] }), [null, "Ä", "a ", "a", "B"]);
  },

  async "text is ordered by all of its first 255 characters"(db) {
    const long = "😀".repeat(254);
    const find = await tableOf(db, "text", [`${long}b`, `${long}a`]);
    assert.deepEqual(await find([], { order: "v", limit: 2 }), [`${long}a`, `${long}b`]);
    assert.deepEqual(await find([], { order: "v" }), [`${long}a`, `${long}b`]);
  },

  async "searches ignore case, and have no wildcards"(db) {
    const find = await tableOf(db, "string", [
      "John",
      "Doe",
      "Doe\n",
      "Ä",
      "a_b",
      "axb",
      "5%",
      "οδός",
      null,
    ]);
    for (
      const [operator, part, values] of [
        ["contains", "OH", ["John"]],
        ["contains", "ä", ["Ä"]],
        ["contains", "a_b", ["a_b"]],
        ["contains", "a.b", []],
        ["contains", "%", ["5%"]],
        ["contains", "σ", ["οδός"]],
        ["contains", "σ".repeat(500), []],
        ["notcontains", "o", ["Ä", "a_b", "axb", "5%", "οδός"]],
        ["startswith", "j", ["John"]],
        ["endswith", "OE", ["Doe"]],
      ]
    ) assert.deepEqual(await find(["v", operator, part]), values, `${operator} ${part}`);
  },

  async "in JSON, a value meets only those of its own type"(db) {
    const find = await tableOf(
      db,
      "jsonb",
      [10, "11", true, 1, "true", null].map((w) => ({ size: { w } })),
    );
    const widths = (filter, order) => column(db, "t", "v.size.w", { filter, order });
    assert.deepEqual(await widths(["v.size.w", ">", 9]), [10]);
    assert.deepEqual(await widths(["v.size.w", "=", true]), [true]);
    assert.deepEqual(await widths(["v.size.w", "in", [1, "11"]]), ["11", 1]);
    assert.deepEqual(await widths([], "v.size.w"), [1, 10, "11", "true", true, null]);
    assert.deepEqual(await find(["v.size.w", "=", null]), [{ size: { w: null } }]);
  },

  async "a number in a path is an index, and in quotes a key"(db) {
    const find = await tableOf(db, "json", [[7], { 0: 7 }, 7, { "a.b": 7 }, { "-1": "-1" }]);
    assert.deepEqual(await find(["v.-1", "=", "-1"]), [{ "-1": "-1" }]);
    assert.deepEqual(await find(["v.0", "=", 7]), [[7]]);
    assert.deepEqual(await find(['v."0"', "=", 7]), [{ 0: 7 }]);
    assert.deepEqual(await find(['v."a.b"', "=", 7]), [{ "a.b": 7 }]);
  },

  async "a double beyond 2^53 equals itself"(db) {
    const find = await tableOf(db, "json", [2 ** 60]);
    assert.deepEqual(await find([["v", "=", 2 ** 60], ["v", "in", [2 ** 60]]]), [2 ** 60]);
  },

  async "in takes 100,000 values"(db) {
    await db.defineTable("t", { name: "string", count: "integer", at: "date" });
    const rows = [5, 99_999, 100_000].map((n) => ({ name: `n${n}`, count: n, at: new Date(n) }));
    await db.addRows("t", [...rows, { name: "N5" }, { name: "n5 " }]);
    const lists = { name: (n) => `n${n}`, count: (n) => n, at: (n) => new Date(n) };
    for (const [field, make] of Object.entries(lists)) {
      const filter = [field, "in", Array.from({ length: 100_000 }, (_, n) => make(n))];
      assert.deepEqual(
        await column(db, "t", "count", { filter, order: "count" }),
        [5, 99_999],
        field,
      );
    }
  },

  async "the largest filters and orders that are allowed run"(db) {
    const find = await tableOf(db, "json", [{ a: [1] }, { a: [2] }]);
    const many = (condition) =>
      Array.from({ length: 499 }, () => ["or", condition]).flat().slice(1);
    assert.deepEqual(await find(many(["v.a.0", "=", 2])), [{ a: [2] }]);
    let deep = ["v.a.0", "=", 1];
    for (let level = 0; level < 32; level++) deep = [["v.a.0", "<", 9], "and", deep];
    assert.deepEqual(await find(deep), [{ a: [1] }]);
    assert.deepEqual(await find([`v${".0".repeat(31)}`, "<>", null]), []);
    const order = Array.from({ length: 16 }, (_, n) => [`v.a.${n}`, "DESC"]);
    assert.deepEqual(await find([], { order }), [{ a: [2] }, { a: [1] }]);
    await assert.rejects(find([deep]), { code: "INVALID_QUERY", message: /32 levels/ });
    await assert.rejects(find([...many(["v", "=", 1]), ["v", "=", 1]]), { message: /500 parts/ });
    await assert.rejects(find(many([`v${".0".repeat(31)}`, "=", null])), {
      code: "INVALID_QUERY",
      message: /1000 steps/,
    });
  },

  async "a wrong query is refused, and the error names the fault"(db) {
    await db.defineTable("users", {
      name: "string",
      age: "integer",
      weight: "number",
      photo: "file",
    });
    await assert.rejects(db.getTableData("usrs"), {
      code: "UNKNOWN_TABLE",
      message: /usrs.*users/,
    });
    for (
      const [options, code, message] of [
        [{ filter: ["nme", "=", "a"] }, "UNKNOWN_FIELD", /nme.*name/],
        [{ fields: ['name" FROM users --'] }, "UNKNOWN_FIELD", /FROM users/],
        [{ filtr: [] }, "INVALID_OPTION", /filtr.*filter/],
        [{ filter: ["name", "contans", "a"] }, "INVALID_QUERY", /contans.*contains/],
        [{ filter: ["name", "=", 0] }, "INVALID_VALUE", /users.name/],
        [{ filter: ["age", "=", 1.5] }, "INVALID_VALUE", /users.age/],
        [{ filter: ["weight", ">", NaN] }, "INVALID_VALUE", /users.weight/],
        [{ filter: ["name", "=", undefined] }, "INVALID_QUERY", /undefined/],
        [{ filter: ["age", ">", null] }, "INVALID_QUERY", /null/],
        [{ filter: ["age", "between", [1]] }, "INVALID_QUERY", /low, high/],
        [{ filter: ["age", "in", 1] }, "INVALID_QUERY", /list/],
        [{ filter: ["age", "contains", "1"] }, "INVALID_QUERY", /text/],
        [{ filter: ["name.first", "=", "a"] }, "INVALID_QUERY", /not JSON/],
        [{ filter: [["age", "=", 1], "or"] }, "INVALID_QUERY", /between two/],
        [{ filter: { age: 1 } }, "INVALID_QUERY", /is a list/],
        [{ order: ["age", "up"] }, "INVALID_QUERY", /up/],
        [{ order: "photo" }, "INVALID_QUERY", /no order/],
        [{ limit: -1 }, "INVALID_QUERY", /limit/],
        [{ offset: "1" }, "INVALID_QUERY", /offset/],
        [{ fields: [] }, "INVALID_QUERY", /fields/],
        [{ autoJoin: "false" }, "INVALID_QUERY", /autoJoin/],
        [{ dateStyle: "tiny" }, "INVALID_OPTION", /tiny/],
      ]
    ) await assert.rejects(db.getTableData("users", options), { code, message });
  },
});

contract("results", {
  async "pages do not overlap where the order has ties"(db) {
    await tableOf(db, "integer", [1, 0, 1, 0, 1]);
    const page = (options) => column(db, "t", "id", { order: ["v", "ASC"], ...options });
    assert.deepEqual(await page({ limit: 3 }), [1, 3, 0]);
    assert.deepEqual(await page({ offset: 3 }), [2, 4]);
    assert.deepEqual(await page({ limit: 0 }), []);
    assert.deepEqual(await page({ order: [["v", "DESC"], ["id", "ASC"]] }), [0, 2, 4, 1, 3]);
  },

  async "dates are formatted on request"(db) {
    const find = await tableOf(db, "date", ["2025-01-31T23:30:00Z", null]);
    for (
      const [format, text] of [
        [{ locale: "de-DE" }, "31.01.2025, 23:30:00"],
        [{ dateStyle: "long", timeStyle: "hidden" }, "January 31, 2025"],
        [
          { locale: "de-DE", dateStyle: "hidden", timeStyle: "short", timeZone: "Europe/Berlin" },
          "00:30",
        ],
        [{ dateStyle: "hidden", timeStyle: "hidden" }, ""],
      ]
    ) assert.deepEqual(await find([], format), [text, null]);
  },

  async "a stream gives the same rows, and can be left early"(db) {
    await tableOf(db, "integer", Array.from({ length: 2_500 }, (_, n) => n));
    const options = { filter: ["v", ">=", 500], order: ["v", "DESC"] };
    const rows = await Array.fromAsync(db.streamTableData("t", options));
    assert.equal(rows.length, 2_000);
    assert.deepEqual(rows, await db.getTableData("t", options));
    // More often than there are connections, so that a leak would show.
    for (let round = 0; round < 12; round++) {
      for await (const row of db.streamTableData("t", { fields: ["v"] })) {
        assert.deepEqual(row, { v: 0 });
        break;
      }
    }
    await assert.rejects(db.streamTableData("t", { autoJoin: true }).next(), {
      code: "INVALID_QUERY",
    });
  },
});

async function blog(db) {
  await db.defineTable("users", { name: "string" });
  await db.defineTable("posts", { title: "string" });
  await db.defineTable("tags", { label: "string" });
  await db.optionallyHasOne("posts", "users");
  await db.optionallyHasMany("posts", "tags");
  await db.addRows("users", [{ id: "u1", name: "Alice" }, { id: "u2", name: "posts.title" }]);
  await db.addRows("posts", [
    { id: "p1", title: "One", userId: "u1" },
    { id: "p2", title: "Two", userId: "u2" },
    { id: "p3", title: "Three", userId: "u1" },
    { id: "p4", title: "Four" },
  ]);
  await db.addRows("tags", [{ id: "t1", label: "red" }, { id: "t2", label: "blue" }]);
  await db.associateRow("posts", "p1", "tags", ["t2", "t1"]);
}

contract("joins", {
  async "two tables"(db) {
    await blog(db);
    const [tables, link] = [["users", "posts"], ["users.id", "=", "posts.userId"]];
    const options = { filter: [link], fields: ["users.name", "posts.title"] };
    const expected = [
      { "users.name": "Alice", "posts.title": "One" },
      { "users.name": "Alice", "posts.title": "Three" },
      { "users.name": "posts.title", "posts.title": "Two" },
    ];
    assert.deepEqual(await db.getTableData(tables, options), expected);
    assert.deepEqual(await Array.fromAsync(db.streamTableData(tables, options)), expected);

    const titlesOf = (name) =>
      column(db, tables, "posts.title", { filter: [link, "and", ["users.name", "=", name]] });
    assert.deepEqual(await titlesOf("Alice"), ["One", "Three"]);
    assert.deepEqual(await titlesOf("example.com"), []);
    assert.deepEqual(await titlesOf("posts.title"), []);
    assert.deepEqual(await titlesOf({ value: "posts.title" }), ["Two"]);

    const [whole] = await db.getTableData(tables, { filter: link });
    assert.deepEqual([whole["users.id"], whole["posts.id"]], ["u1", "p1"]);
    await assert.rejects(db.getTableData(tables), { message: /must join posts/ });
    await assert.rejects(db.getTableData(tables, { filter: link, fields: ["id"] }), {
      message: /Write users.id/,
    });
    await assert.rejects(
      db.getTableData(tables, { filter: ["users.id", "=", "posts.createdAt"] }),
      { message: /cannot be compared/ },
    );
    await assert.rejects(db.getTableData(tables, { filter: link, fields: ["post.title"] }), {
      message: /"post".*posts/,
    });
  },

  async "three tables, with a condition on JSON"(db) {
    await db.defineTable("users", { name: "string" });
    await db.defineTable("shipments", { trackingNumber: "string", details: "jsonb" });
    await db.defineTable("orders", { product: "string", userId: "string", shipmentId: "string" });
    await db.addRows("users", [{ id: "u1", name: "Alice" }, { id: "u2", name: "Bob" }]);
    await db.addRows("shipments", [
      { id: "s1", trackingNumber: "T1", details: { priority: true } },
      { id: "s2", trackingNumber: "T2", details: { priority: false } },
    ]);
    await db.addRows("orders", [
      { product: "Valve", userId: "u1", shipmentId: "s1" },
      { product: "Pump", userId: "u1", shipmentId: "s2" },
      { product: "Hose", userId: "u2", shipmentId: "s1" },
    ]);
    assert.deepEqual(
      await db.getTableData(["users", "orders", "shipments"], {
        fields: ["users.name", "orders.product", "shipments.trackingNumber"],
        filter: [
          ["users.id", "=", "orders.userId"],
          "and",
          ["orders.shipmentId", "=", "shipments.id"],
          "and",
          ["users.name", "=", "Alice"],
          "and",
          ["shipments.details.priority", "=", true],
        ],
      }),
      [{ "users.name": "Alice", "orders.product": "Valve", "shipments.trackingNumber": "T1" }],
    );
  },

  async "autoJoin adds one level of parents, children and linked rows"(db) {
    await blog(db);
    const plain = (table) => db.getTableData(table, { autoJoin: false });
    const [users, posts, tags] = [await plain("users"), await plain("posts"), await plain("tags")];
    assert.deepEqual(Object.keys(users[0]).sort(), ["createdAt", "id", "name", "updatedAt"]);
    assert.deepEqual(await db.getTableData("users"), [
      { ...users[0], posts: [posts[0], posts[2]] },
      { ...users[1], posts: [posts[1]] },
    ]);
    const joined = await db.getTableData("posts");
    assert.deepEqual(joined[0], { ...posts[0], user: users[0], tags });
    assert.deepEqual(joined[3], { ...posts[3], user: null, tags: [] });
    assert.deepEqual(await db.findRow("posts", { fields: ["title", "user.name", "tags.label"] }), {
      title: "One",
      user: { name: "Alice" },
      tags: [{ label: "red" }, { label: "blue" }],
    });
  },

  async "a parent with a role appears under it"(db) {
    await db.defineTable("users", { name: "string" });
    await db.defineTable("documents", { title: "string" });
    await db.optionallyHasOne("documents", "users", "Owner");
    await db.optionallyHasOne("documents", "users", "Editor");
    const [ann, bo] = await db.addRows("users", [{ name: "Ann" }, { name: "Bo" }]);
    await db.addRow("documents", { title: "Report", ownerId: ann.id, editorId: bo.id });
    const [{ owner, editor }] = await db.getTableData("documents");
    assert.deepEqual([owner, editor], [ann, bo]);
  },

  async "autoJoin takes one query for each relation, however many rows there are"(db, scratch) {
    await blog(db);
    await db.addRows("users", Array.from({ length: 50 }, (_, n) => ({ id: `v${n}` })));
    await db.addRows("posts", Array.from({ length: 50 }, (_, n) => ({ userId: `v${n}` })));
    await using stack = new AsyncDisposableStack();
    const store = stack.adopt(await Store.open(settingsOf(scratch.options)), (one) => one.close());
    const catalog = await store.catalog();
    let queries = 0;
    const rows = await withConnection(store.engine, (connection) => {
      const query = (statement) => (queries++, connection.query(statement));
      return readRows({ dialect: connection.dialect, query }, catalog, "posts");
    });
    assert.equal(rows.filter((row) => row.user).length, 53);
    assert.equal(queries, 3);
  },
});
