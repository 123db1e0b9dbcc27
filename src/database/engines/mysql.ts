import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { setImmediate } from "node:timers";
import mysql from "mysql2";
import type { Cell } from "../../../actors/messages.ts";
import { isoTime } from "../../../actors/tag_json.ts";
import { formatEndpoint, netReason } from "../../net/tcp.ts";
import { DatabaseError, type DatabaseErrorCode, fail } from "../errors.ts";
import { keyOf, type TableModel } from "../model.ts";
import type { ServerSettings } from "../options.ts";
import { id, ids, join, type Parameter, quote, raw, type Sql, sql } from "../sql.ts";
import type { Connection, Dialect, Engine } from "./engine.ts";
import { dialectWith } from "./mysql_dialect.ts";
import { CONNECT_TIMEOUT, STREAM_BATCH, tablesFrom } from "./shared.ts";
import { Turnstile } from "./turnstile.ts";

/** How long an INSERT may grow before it is sent, in characters. */
const MAX_INSERT = 1_000_000;

// Whatever the server's own settings: names in double quotes, backslash escapes, and no silent cuts.
const SESSION =
  `SET NAMES utf8mb4, time_zone = '+00:00', auto_increment_increment = 1, autocommit = 1,
  sql_mode = 'ANSI_QUOTES,STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO,NO_ENGINE_SUBSTITUTION'`;

const KINDS: [number[], DatabaseErrorCode][] = [
  [[1062, 1061], "DUPLICATE"],
  [[1451, 1452], "REFERENCE"],
  [[1048, 1264, 1265, 1292, 1364, 1366, 1406, 3819, 4025], "INVALID_VALUE"],
  [[1205, 1213], "CONFLICT"],
  [[1146], "UNKNOWN_TABLE"],
  [[1054], "UNKNOWN_FIELD"],
  [[1021, 1040, 1044, 1045, 1049, 1053, 1114, 1290, 1927], "UNAVAILABLE"],
];

// The driver's own `query` does the same, but would take a question mark in a name for a parameter.
function literal(value: Parameter): string {
  if (Array.isArray(value)) return value.map(literal).join(", ");
  if (typeof value === "string") return mysql.escape(value);
  if (value instanceof Date) return `'${isoTime(value.getTime()).replace("T", " ").slice(0, -1)}'`;
  if (value instanceof Uint8Array) return `X'${Buffer.from(value).toString("hex")}'`;
  // With an exponent it is a double, and not a decimal.
  return typeof value === "number" && !Number.isSafeInteger(value)
    ? value.toExponential()
    : String(value);
}

class MysqlConnection implements Connection {
  dialect!: Dialect;
  isSound = true;
  release!: (broken?: boolean) => Promise<void>;
  holdsLocks = false;

  readonly socket: mysql.Connection;
  readonly #where: string;
  readonly #timeout: number;
  #abort: ((cause: unknown) => void) | undefined;

  constructor(
    { host, port, database, username: user, password, ssl, timeout }: ServerSettings,
    where: string,
  ) {
    this.#where = where;
    this.#timeout = timeout;
    this.socket = mysql.createConnection({
      ...{ host, port, database, user, password },
      ssl: ssl ? { ...ssl, rejectUnauthorized: true, verifyIdentity: true } : undefined,
      connectTimeout: Math.min(CONNECT_TIMEOUT, timeout),
      enableKeepAlive: true,
      keepAliveInitialDelay: 30_000,
      flags: ["-LOCAL_FILES"],
      ...{ rowsAsArray: true, dateStrings: true, jsonStrings: true, supportBigNumbers: true },
    }).on("error", (cause) => this.destroy(cause));
  }

  async prepare(): Promise<void> {
    const [[version]] = await this.query(raw("SELECT VERSION()"));
    this.dialect = dialectWith(
      /mariadb/i.test(String(version)) ? "utf8mb4_nopad_bin" : "utf8mb4_0900_bin",
    );
    await this.change(raw(SESSION));
    await this.change(raw("SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED"));
  }

  destroy(cause: unknown = new Error("the connection was closed")): void {
    this.isSound = false;
    this.socket.destroy();
    // The driver only half-closes, which a frozen server would never answer.
    (this.socket as unknown as { stream?: { destroy(): void } }).stream?.destroy();
    this.#abort?.(cause);
  }

  query(statement: Sql): Promise<Cell[][]> {
    return this.#send(statement.render(literal));
  }

  async change(statement: Sql): Promise<number> {
    return (await this.#send<mysql.ResultSetHeader>(statement.render(literal))).affectedRows;
  }

  async *stream(statement: Sql): AsyncIterable<Cell[][]> {
    await this.change(raw("SET net_write_timeout = 3600"));
    const source = this.socket.query(statement.render(literal)).stream({
      highWaterMark: STREAM_BATCH,
    })[Symbol.asyncIterator]();
    const nextBatch = async (): Promise<Cell[][]> => {
      const rows: Cell[][] = [];
      for (let step; rows.length < STREAM_BATCH && !(step = await source.next()).done;) {
        rows.push(step.value);
      }
      return rows;
    };
    let isLast = false;
    try {
      while (!isLast) {
        const rows = await this.#guarded(nextBatch);
        isLast = rows.length < STREAM_BATCH;
        yield rows;
      }
    } finally {
      // The protocol cannot stop a result half-way.
      if (!isLast) this.destroy();
    }
  }

  async insert(
    table: string,
    columns: readonly string[],
    rows: readonly (readonly Cell[])[],
  ): Promise<void> {
    for (const { text } of insertsOf(table, columns, rows)) await this.#send(text);
  }

  // MySQL has no RETURNING, so the rows are read back by their keys.
  async insertReturning(
    table: TableModel,
    columns: readonly string[],
    rows: readonly (readonly Cell[])[],
  ): Promise<Cell[][]> {
    const key = keyOf(table);
    const canReadBack = key.length > 0 &&
      key.every(({ name, autoIncrement }) => autoIncrement || columns.includes(name));
    const stored: Cell[][][] = [];
    for (const { text, batch } of insertsOf(table.name, columns, rows)) {
      const { insertId } = await this.#send<mysql.ResultSetHeader>(text);
      const cellOf = (name: string, index: number): Cell | undefined =>
        batch[index][columns.indexOf(name)];
      if (!canReadBack) {
        stored.push(
          batch.map((_, index) => table.columns.map(({ name }) => cellOf(name, index) ?? null)),
        );
        continue;
      }
      const select = sql`SELECT ${ids(table.columns.map(({ name }) => name))} FROM ${
        id(table.name)
      } WHERE`;
      const picks = batch.map((_, index) =>
        sql`(${select} ${
          join(
            key.map(({ name }) =>
              sql`${id(name)} = ${cellOf(name, index) ?? BigInt(insertId) + BigInt(index)}`
            ),
            " AND ",
          )
        })`
      );
      const isCounted = key.length === 1 && !columns.includes(key[0].name);
      const counted = sql`${select} ${id(key[0].name)} >= ${BigInt(insertId)} ORDER BY ${
        id(key[0].name)
      } LIMIT ${batch.length}`;
      stored.push(await this.query(isCounted ? counted : join(picks, " UNION ALL ")));
    }
    return stored.flat();
  }

  async lock(name: string): Promise<void> {
    const digest = createHash("sha1").update(name).digest("hex");
    this.holdsLocks = true;
    const [[got]] = await this.query(
      sql`SELECT GET_LOCK(CONCAT(LEFT(SHA1(DATABASE()), 16), ${digest}), ${
        Math.ceil(this.#timeout / 1000)
      })`,
    );
    if (got !== 1) fail("CONFLICT", `${this.#where}: another process has held a lock for too long`);
  }

  async introspect(): Promise<TableModel[]> {
    const tables = new Set(
      (await this.query(raw("SHOW FULL TABLES"))).filter(([, kind]) => kind === "BASE TABLE").map((
        [name],
      ) => name),
    );
    const columns = await this.query(
      sql`SELECT table_name, column_name, column_type, is_nullable = 'YES', column_key = 'PRI', extra LIKE '%auto_increment%'
      FROM information_schema.columns WHERE table_schema = DATABASE() ORDER BY ordinal_position`,
    );
    return tablesFrom(
      columns.filter(([table]) => tables.has(table)),
      await this.query(
        sql`SELECT k.table_name, MIN(k.column_name), MIN(k.referenced_table_name), MIN(k.referenced_column_name), MIN(r.delete_rule), MIN(r.update_rule)
        FROM information_schema.key_column_usage k JOIN information_schema.referential_constraints r
          ON r.constraint_schema = DATABASE() AND r.constraint_name = k.constraint_name AND r.table_name = k.table_name
        WHERE k.table_schema = DATABASE() AND k.referenced_table_schema = DATABASE()
        GROUP BY k.table_name, k.constraint_name HAVING COUNT(*) = 1`,
      ),
    );
  }

  async dropTables(names: readonly string[]): Promise<void> {
    if (names.length === 0) return;
    await this.change(raw("SET foreign_key_checks = 0"));
    await this.change(sql`DROP TABLE IF EXISTS ${ids(names)}`).finally(() =>
      this.change(raw("SET foreign_key_checks = 1"))
    );
  }

  #send<Result>(text: string): Promise<Result> {
    return this.#guarded(() =>
      new Promise((resolve, reject) =>
        this.socket.query(
          text,
          (error, result) => error ? reject(error) : resolve(result as Result),
        )
      )
    );
  }

  /** Gives up on a server that is silent for too long, and turns any failure into ours. */
  async #guarded<Result>(work: () => Promise<Result>): Promise<Result> {
    const timer = setTimeout(
      () => this.destroy(new Error(`no answer within ${this.#timeout} ms`)),
      this.#timeout,
    );
    try {
      if (!this.isSound) throw new Error("the connection was lost");
      return await new Promise((resolve, reject) => {
        this.#abort = reject;
        work().then(resolve, reject);
      });
    } catch (cause) {
      const { errno = 0, sqlState, fatal } = cause as mysql.QueryError;
      const kind = !sqlState || fatal
        ? "UNAVAILABLE"
        : KINDS.find(([numbers]) => numbers.includes(errno))?.[1] ?? "FAILED";
      if (kind === "UNAVAILABLE") this.destroy();
      throw new DatabaseError(kind, `${this.#where}: ${netReason(cause)}`, { cause });
    } finally {
      clearTimeout(timer);
    }
  }
}

function* insertsOf(
  table: string,
  columns: readonly string[],
  rows: readonly (readonly Cell[])[],
): Generator<{ text: string; batch: (readonly Cell[])[] }> {
  for (let at = 0; at < rows.length;) {
    const first = at;
    let values = "";
    while (at < rows.length && values.length < MAX_INSERT && at - first < 1_000) {
      values += `,(${literal(rows[at++])})`;
    }
    yield {
      text: `INSERT INTO ${quote(table)} (${columns.map(quote)}) VALUES ${values.slice(1)}`,
      batch: rows.slice(first, at),
    };
  }
}

/** A MySQL or MariaDB server. */
export class MysqlEngine implements Engine {
  readonly where: string;

  readonly #settings: ServerSettings;
  readonly #turnstile: Turnstile;
  readonly #all = new Set<MysqlConnection>();
  readonly #idle: MysqlConnection[] = [];

  constructor(settings: ServerSettings) {
    this.where = `mysql://${formatEndpoint(settings)}/${settings.database}`;
    this.#settings = settings;
    this.#turnstile = new Turnstile(settings.poolSize, settings.timeout);
  }

  async lease(): Promise<Connection> {
    await this.#turnstile.enter();
    for (let idle; (idle = this.#idle.pop());) {
      if (idle.isSound) return idle;
      this.#all.delete(idle);
    }
    const connection = new MysqlConnection(this.#settings, this.where);
    connection.release = (broken) => this.#takeBack(connection, broken);
    this.#all.add(connection);
    await connection.prepare().catch(async (
      error,
    ) => (await connection.release(true), Promise.reject(error)));
    return connection;
  }

  async close(): Promise<void> {
    this.#turnstile.close();
    // A goodbye keeps the server from logging an aborted connection.
    for (const idle of this.#idle) if (idle.isSound) idle.socket.end(() => {});
    await new Promise((resolve) => setImmediate(resolve));
    for (const connection of this.#all) connection.destroy();
  }

  async #takeBack(connection: MysqlConnection, broken = false): Promise<void> {
    if (connection.holdsLocks && !broken) {
      await connection.change(raw("DO RELEASE_ALL_LOCKS()")).catch(() => broken = true);
    }
    connection.holdsLocks = false;
    if (broken) connection.destroy();
    if (connection.isSound) this.#idle.push(connection);
    else this.#all.delete(connection);
    this.#turnstile.leave();
  }
}
