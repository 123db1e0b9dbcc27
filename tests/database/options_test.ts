import { inspect } from "node:util";
import { Database, DatabaseError } from "../../src/database/mod.ts";
import { settingsOf } from "../../src/database/options.ts";
import { assert } from "../support/assert.ts";
import { freePort, tempFolder } from "../support/world.ts";

const SERVER = { dialect: "postgres", host: "127.0.0.1", database: "plant", username: "gw" };

Deno.test("a URL gives the settings, and options beside it win", () => {
  assert.deepEqual(settingsOf("postgresql://g%40w:p%2F%23@db.example/my%20plant"), {
    dialect: "postgres",
    host: "db.example",
    port: 5432,
    database: "my plant",
    username: "g@w",
    password: "p/#",
    ssl: {},
    poolSize: 10,
    timeout: 60_000,
  });
  const url = "mariadb://gw:old@[::1]/plant";
  const { dialect, host, port, password } = settingsOf({ url, password: "new", port: undefined });
  assert.deepEqual([dialect, host, port, password], ["mysql", "::1", 3306, "new"]);
  assert.equal(settingsOf("sqlite:///var/plant.db").storage, "/var/plant.db");
  assert.equal(settingsOf("sqlite::memory:").storage, ":memory:");
  assert.equal(settingsOf({ storage: "plant.db" }).dialect, "sqlite");
});

Deno.test("TLS is on except for loopback, and no mode of a URL weakens it", () => {
  const expected = {
    "localhost/d": false,
    "127.0.0.1/d": false,
    "[::1]/d": false,
    "127.0.0.1.example/d": {},
    "db.example/d?sslmode=disable": false,
    "db.example/d?sslmode=prefer": {},
    "localhost/d?sslmode=require": {},
  };
  for (const [rest, ssl] of Object.entries(expected)) {
    assert.deepEqual(settingsOf(`postgres://gw@${rest}`).ssl, ssl, rest);
  }
});

Deno.test("wrong options are refused by name, and without the password", () => {
  const url = "postgres://gw:hunter2@127.0.0.1/plant";
  const wrong = [
    [undefined, /must be an object/],
    [[url], /must be an object/],
    [{ ...SERVER, dialect: "postgers" }, /postgres/],
    [{ ...SERVER, pasword: "hunter2" }, /password/],
    [{ ...SERVER, password: ["hunter2"] }, /password must be text/],
    [{ ...SERVER, host: undefined }, /needs its host/],
    [{ ...SERVER, host: url }, /Give a URL as url/],
    [{ ...SERVER, host: "a,b" }, /one name or address/],
    [{ dialect: url }, /give a URL as url/],
    [{ ...SERVER, port: 65_536 }, /port must be/],
    [{ ...SERVER, poolSize: 0 }, /poolSize must be/],
    [{ ...SERVER, timeout: NaN }, /timeout must be/],
    [{ ...SERVER, ssl: "hunter2" }, /ssl must be an object/],
    [{ ...SERVER, ssl: { rejectUnauthorized: false } }, /rejectUnauthorized/],
    [{ dialect: "sqlite" }, /needs its storage/],
    ["postgres://gw:hunter2%@127.0.0.1/plant", /Percent-encode/],
    ["postgres://gw:hunter2#@127.0.0.1/plant", /Percent-encode/],
    ["postgres://gw:12/hunter2@127.0.0.1/plant", /Percent-encode/],
    ["gw:hunter2@127.0.0.1/plant", /not of the form/],
    ["postgres://gw@127.0.0.1/plant?password=hunter2", /no parameter but sslmode/],
  ];
  for (const [options, message] of wrong) {
    assert.throws(() => settingsOf(options), (error) => {
      assert.equal(error.code, "INVALID_OPTION");
      assert.match(error.message, message);
      return !inspect(error).includes("hunter2");
    });
  }
});

Deno.test("a failure to connect holds no password, nor does its cause", async () => {
  for (const dialect of ["postgres", "mysql"]) {
    await assert.rejects(
      Database.create({ ...SERVER, dialect, port: freePort(), password: "hunter2" }),
      (error) =>
        error.code === "UNAVAILABLE" &&
        !inspect(error, { depth: 20, showHidden: true }).includes("hunter2"),
    );
  }
});

Deno.test("a SQLite file that cannot be opened is named", async () => {
  using folder = tempFolder();
  const text = folder.file("notes.txt", "not a database ".repeat(100));
  for (const storage of [text, `${text}/plant.db`, folder.path]) {
    await assert.rejects(
      Database.create({ storage }),
      (error) => error.code === "UNAVAILABLE" && error.message.includes(storage),
    );
  }
});

Deno.test("an object that cannot become text is refused like any other wrong value", async () => {
  const odd = JSON.parse('{"toString": 1}');
  await using db = await Database.create({ storage: ":memory:" });
  await db.defineTable("t", { n: "integer" });
  await assert.rejects(db.getTableData("t", { filter: ["n", odd, 1] }), { code: "INVALID_QUERY" });
  await assert.rejects(db.getTableData("t", { locale: odd }), /locale must be text/);
  await assert.rejects(db.defineTable("u", { n: { type: odd } }), { code: "INVALID_SCHEMA" });
  assert.throws(() => settingsOf({ dialect: odd }), { code: "INVALID_OPTION" });
});

Deno.test("such a value as a key, a table or a role never ends in a TypeError", async () => {
  await using db = await Database.create({ storage: ":memory:" });
  await db.defineTable("t", { n: "integer" }, { auditLog: true });
  const textless = JSON.parse('{"toString": 1}');
  for (const odd of [textless, [textless], Object.create(null), Symbol(), new Date(NaN)]) {
    const calls = [
      () => db.addRow("t", { id: odd }),
      () => db.updateRow("t", { id: odd }),
      () => db.upsertRow("t", { n: 1 }, { n: odd }),
      () => db.deleteRow("t", odd),
      () => db.addRows(odd, 1),
      () => db.defineTable(odd, 1),
      () => db.associateRow("t", "a", "t", "b", { role: odd }),
    ];
    for (const call of calls) await assert.rejects(call, DatabaseError, String(call));
    assert.deepEqual(await db.getAuditLog("t", { id: { id: odd } }), []);
  }
});
