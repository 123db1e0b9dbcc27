import { rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { messageOf } from "../../../actors/errors.ts";
import type { Cell } from "../../../actors/messages.ts";
import { DatabaseError } from "../errors.ts";
import { columnNames, type TableModel } from "../model.ts";
import { chunksOf, id, quote, raw, type Sql, sql } from "../sql.ts";
import type { Connection, Engine, Purpose } from "./engine.ts";
import { tablesFrom } from "./introspection.ts";
import { batchesFrom, STREAM_BATCH } from "./shared.ts";
import { dialect, toSqlite } from "./sqlite_dialect.ts";
import { SqliteThread } from "./sqlite_thread.ts";
import type { SqliteValue } from "./sqlite_worker.ts";
import { Turnstile } from "./turnstile.ts";

/** How many reads can run at once, beside the one write. Each has a thread, started when it is needed. */
const READERS = 4;
/** How many rows cross to the thread in one message, so that copying them never takes long. */
const INSERT_BATCH = 5_000;

function bound(statement: Sql): { sql: string; values: SqliteValue[]; width: number } {
  const values: SqliteValue[] = [];
  const text = statement.render((value) => {
    values.push(toSqlite(value as Cell));
    return "?";
  });
  return { sql: text, values, width: values.length };
}

class SqliteConnection implements Connection {
  readonly dialect = dialect;

  constructor(
    readonly thread: SqliteThread,
    readonly release: (broken?: boolean) => Promise<void>,
  ) {}

  query(statement: Sql): Promise<Cell[][]> {
    return this.thread.ask({ kind: "all", ...bound(statement) });
  }

  async change(statement: Sql): Promise<number> {
    return Number((await this.thread.ask({ kind: "run", ...bound(statement) }))[0][0]);
  }

  async *stream(statement: Sql): AsyncIterable<Cell[][]> {
    await this.thread.ask({ kind: "iterate", ...bound(statement) });
    try {
      yield* batchesFrom(() => this.thread.ask({ kind: "next", count: STREAM_BATCH }));
    } finally {
      await this.thread.ask({ kind: "next", count: 0 });
    }
  }

  async insert(
    table: string,
    columns: readonly string[],
    rows: readonly (readonly Cell[])[],
  ): Promise<void> {
    await this.#insert("run", table, columns, rows, "");
  }

  insertReturning(
    table: TableModel,
    columns: readonly string[],
    rows: readonly (readonly Cell[])[],
  ): Promise<Cell[][]> {
    const returning = ` RETURNING ${columnNames(table).map(quote)}`;
    return this.#insert("all", table.name, columns, rows, returning);
  }

  // A transaction that writes has the whole file already.
  async lock(): Promise<void> {}

  async introspect(): Promise<TableModel[]> {
    const tables = raw(
      "sqlite_schema t WHERE t.type = 'table' AND t.name NOT LIKE 'sqlite!_%' ESCAPE '!'",
    );
    return tablesFrom(
      await this.query(sql`SELECT t.name, c.name, c.type, NOT c."notnull" AND NOT c.pk, c.pk > 0,
          c.pk = 1 AND upper(c.type) = 'INTEGER' AND (SELECT max(pk) FROM pragma_table_info(t.name)) = 1
        FROM (SELECT name FROM ${tables}) t, pragma_table_info(t.name) c ORDER BY t.name, c.cid`),
      await this.query(sql`SELECT t.name, f."from", f."table",
          coalesce(f."to", (SELECT name FROM pragma_table_info(f."table") WHERE pk = 1)), f.on_delete, f.on_update
        FROM (SELECT name FROM ${tables}) t, pragma_foreign_key_list(t.name) f
        GROUP BY t.name, f.id HAVING count(*) = 1`),
    );
  }

  async dropTables(names: readonly string[]): Promise<void> {
    await this.change(raw("PRAGMA defer_foreign_keys = ON"));
    for (const name of names) await this.change(sql`DROP TABLE IF EXISTS ${id(name)}`);
  }

  async #insert(
    kind: "run" | "all",
    table: string,
    columns: readonly string[],
    rows: readonly (readonly Cell[])[],
    tail: string,
  ): Promise<Cell[][]> {
    const what = columns.length > 0
      ? `(${columns.map(quote)}) VALUES (${columns.map(() => "?")})`
      : "DEFAULT VALUES";
    const text = `INSERT INTO ${quote(table)} ${what}${tail}`;
    const results: Cell[][][] = [];
    for (const batch of chunksOf(rows, columns.length > 0 ? INSERT_BATCH : 1)) {
      const values: SqliteValue[] = [];
      for (const row of batch) for (const cell of row) values.push(toSqlite(cell));
      results.push(await this.thread.ask({ kind, sql: text, values, width: columns.length }));
    }
    return results.flat();
  }
}

/** A SQLite file in WAL mode, with one writer and a few readers. */
export class SqliteEngine implements Engine {
  readonly where: string;

  readonly #turnstiles: Record<Purpose, Turnstile>;
  readonly #threads = new Set<Promise<SqliteThread>>();
  readonly #idle: Promise<SqliteThread>[] = [];
  /** Readers need a file to share, so `:memory:` is one in a folder that is removed on closing. */
  readonly #scratch: string | undefined;

  constructor({ storage, timeout }: { storage: string; timeout: number }) {
    this.#scratch = storage === ":memory:"
      ? Deno.makeTempDirSync({ prefix: "gantry-" })
      : undefined;
    this.where = this.#scratch ? join(this.#scratch, "memory.db") : storage;
    this.#turnstiles = {
      read: new Turnstile(READERS, timeout),
      write: new Turnstile(1, timeout),
      catalog: new Turnstile(1, timeout),
    };
  }

  async lease(purpose: Purpose): Promise<Connection> {
    const turnstile = this.#turnstiles[purpose];
    await turnstile.enter();
    turnstile.throwIfClosed();
    const opening = this.#idle.pop() ?? this.#open();
    this.#threads.add(opening);
    const thread = await opening.catch((error) => {
      this.#threads.delete(opening);
      turnstile.leave();
      throw error;
    });
    return new SqliteConnection(thread, async (broken) => {
      if (broken || thread.failure) {
        this.#threads.delete(opening);
        await thread.close();
      } else this.#idle.push(opening);
      turnstile.leave();
    });
  }

  async close(): Promise<void> {
    for (const turnstile of Object.values(this.#turnstiles)) turnstile.close();
    for (const opening of this.#threads) await opening.then((thread) => thread.close(), () => {});
    if (this.#scratch) await rm(this.#scratch, { recursive: true, force: true });
  }

  // One at a time: two that both switch a new file to WAL would find it locked.
  async #open(): Promise<SqliteThread> {
    await Promise.allSettled(this.#threads);
    await Deno.mkdir(dirname(this.where), { recursive: true }).catch((cause) => {
      throw new DatabaseError(
        "UNAVAILABLE",
        `cannot make the folder of ${this.where}: ${messageOf(cause)}`,
        { cause },
      );
    });
    return await SqliteThread.open(this.where);
  }
}
