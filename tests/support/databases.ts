import { loadEngine } from "../../src/database/engines/engine.ts";
import { Database } from "../../src/database/mod.ts";
import { settingsOf } from "../../src/database/options.ts";
import { raw } from "../../src/database/sql.ts";
import { withConnection } from "../../src/database/transactions.ts";
import { testThatNeeds } from "./needs.ts";
import { tempFolder } from "./world.ts";

const URLS = {
  postgres: Deno.env.get("GANTRY_POSTGRES_URL") ?? "postgres://root@127.0.0.1/postgres",
  mysql: Deno.env.get("GANTRY_MYSQL_URL") ?? "mysql://root@127.0.0.1/mysql",
};

/** Runs plain SQL, with names in double quotes, and gives the last statement's rows as lists. */
export async function runSql(options, ...statements) {
  const engine = await loadEngine(settingsOf(options));
  try {
    return await withConnection(engine, async (connection) => {
      let rows;
      for (const statement of statements) rows = await connection.query(raw(statement));
      return rows;
    });
  } finally {
    await engine.close();
  }
}

/** For each engine, a `Deno.test` that needs it. */
export const testOn = { sqlite: testThatNeeds(false) };
/** The engines that are at hand. */
export const availableDialects = ["sqlite"];
for (const [dialect, url] of Object.entries(URLS)) {
  const isThere = await runSql({ url, timeout: 10_000 }, "SELECT 1").then(() => true, () => false);
  testOn[dialect] = testThatNeeds(
    !isThere && `it needs a ${dialect} server; set GANTRY_${dialect.toUpperCase()}_URL`,
  );
  if (isThere) availableDialects.push(dialect);
}

/** An empty database, which is dropped on disposal. `options` opens it, and `sql` runs plain SQL in it. */
export async function scratchDatabase(dialect) {
  const stack = new AsyncDisposableStack();
  let options = { dialect, storage: stack.use(tempFolder()).file("test.db") };
  if (dialect !== "sqlite") {
    const database = `gantry_test_${crypto.randomUUID().slice(0, 8)}`;
    await runSql(URLS[dialect], `CREATE DATABASE ${database}`);
    stack.defer(() =>
      runSql(
        URLS[dialect],
        `DROP DATABASE ${database}${dialect === "postgres" ? " WITH (FORCE)" : ""}`,
      )
    );
    const { host, port, username, password } = settingsOf(URLS[dialect]);
    options = { dialect, host, port, username, password, database };
  }
  return Object.assign(stack, {
    dialect,
    options,
    sql: (...statements) => runSql(options, ...statements),
  });
}

/**
 * Runs every case on every engine. A case gets `(db, scratch)` with no tables in it; the cases of one
 * call share a scratch database, since making one is slow.
 */
export function contract(title, cases) {
  for (const [dialect, test] of Object.entries(testOn)) {
    test(`${dialect}: ${title}`, async (context) => {
      await using scratch = await scratchDatabase(dialect);
      for (const [name, run] of Object.entries(cases)) {
        await context.step(name, async () => {
          await using db = await Database.create(scratch.options);
          await db.reset();
          await run(db, scratch);
        });
      }
    });
  }
}
