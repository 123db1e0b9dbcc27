import { createHash } from "node:crypto";
import type { Socket } from "node:net";
import { setImmediate } from "node:timers";
import mysql from "mysql2";
import type { Cell } from "../../../actors/messages.ts";
import { type DatabaseErrorCode, fail } from "../errors.ts";
import type { TableModel } from "../model.ts";
import type { ServerSettings } from "../options.ts";
import { ids, raw, type Sql, sql } from "../sql.ts";
import type { Connection, Dialect } from "./engine.ts";
import { tablesFrom } from "./introspection.ts";
import { dialectWith } from "./mysql_dialect.ts";
import { insertsOf, literal, selectInserted } from "./mysql_text.ts";
import { CONNECT_TIMEOUT, type Meaning, ServerConnection } from "./server_connection.ts";
import { batchesFrom, STREAM_BATCH } from "./shared.ts";

// Whatever the server's own settings: names in double quotes, backslash escapes, and no silent cuts.
const SESSION =
  `SET NAMES utf8mb4, time_zone = '+00:00', auto_increment_increment = 1, autocommit = 1,
  sql_mode = 'ANSI_QUOTES,STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO,NO_ENGINE_SUBSTITUTION'`;

const KINDS: [number[], DatabaseErrorCode][] = [
  [[1062, 1061], "DUPLICATE"],
  [[1451, 1452], "REFERENCE"],
  [[1048, 1264, 1265, 1292, 1364, 1366, 1406, 1644, 3819, 4025], "INVALID_VALUE"],
  [[1205, 1213], "CONFLICT"],
  [[1146], "UNKNOWN_TABLE"],
  [[1054], "UNKNOWN_FIELD"],
  [[1021, 1040, 1044, 1045, 1049, 1053, 1114, 1290, 1927], "UNAVAILABLE"],
];

/** One connection to MySQL or MariaDB. */
export class MysqlConnection extends ServerConnection implements Connection {
  dialect!: Dialect;

  readonly #driver: mysql.Connection;
  readonly #socket: Socket;
  #holdsLocks = false;

  constructor(
    where: string,
    { host, port, database, username: user, password, ssl, timeout }: ServerSettings,
  ) {
    super(where, timeout);
    this.#driver = mysql.createConnection({
      host,
      port,
      database,
      user,
      password,
      ssl: ssl ? { ...ssl, rejectUnauthorized: true, verifyIdentity: true } : undefined,
      connectTimeout: CONNECT_TIMEOUT,
      enableKeepAlive: true,
      keepAliveInitialDelay: 30_000,
      flags: ["-LOCAL_FILES"],
      rowsAsArray: true,
      dateStrings: true,
      jsonStrings: true,
      supportBigNumbers: true,
    }).on("error", (cause) => this.lose(cause));
    this.#socket = (this.#driver as unknown as { stream: Socket }).stream;
    // The driver gives TLS no name for an IP address, and the certificate would be held against "localhost".
    Object.assign(this.#socket, { _host: host });
  }

  async open(): Promise<void> {
    const [[version]] = await this.query(raw("SELECT VERSION()"));
    this.dialect = dialectWith(
      /mariadb/i.test(String(version)) ? "utf8mb4_nopad_bin" : "utf8mb4_0900_bin",
    );
    await this.change(raw(SESSION));
    await this.change(raw("SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED"));
  }

  override async tidy(): Promise<void> {
    if (this.#holdsLocks) await this.change(raw("DO RELEASE_ALL_LOCKS()"));
    this.#holdsLocks = false;
  }

  query(statement: Sql): Promise<Cell[][]> {
    return this.#send(statement.render(literal));
  }

  async change(statement: Sql): Promise<number> {
    return (await this.#send<mysql.ResultSetHeader>(statement.render(literal))).affectedRows;
  }

  async *stream(statement: Sql): AsyncIterable<Cell[][]> {
    await this.change(raw("SET net_write_timeout = 3600"));
    const source = this.#driver.query(statement.render(literal)).stream({
      highWaterMark: STREAM_BATCH,
    })[Symbol.asyncIterator]();
    let isDrained = false;
    const nextBatch = async (): Promise<Cell[][]> => {
      const rows: Cell[][] = [];
      while (rows.length < STREAM_BATCH && !isDrained) {
        const { done, value } = await source.next();
        if (done) isDrained = true;
        else rows.push(value);
      }
      return rows;
    };
    try {
      yield* batchesFrom(() => this.guarded(nextBatch));
    } finally {
      // The protocol cannot stop a result half-way.
      if (!isDrained) await this.end("CLOSED", "the stream was left early");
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
    const stored: Cell[][][] = [];
    for (const { text, batch } of insertsOf(table.name, columns, rows)) {
      const { insertId } = await this.#send<mysql.ResultSetHeader>(text);
      const select = selectInserted(table, columns, batch, BigInt(insertId));
      const asSent = (row: readonly Cell[]): Cell[] =>
        table.columns.map(({ name }) => row[columns.indexOf(name)] ?? null);
      stored.push(select ? await this.query(select) : batch.map(asSent));
    }
    return stored.flat();
  }

  async lock(name: string): Promise<void> {
    const digest = createHash("sha1").update(name).digest("hex");
    this.#holdsLocks = true;
    const seconds = Math.ceil(this.timeout / 1000);
    const [[got]] = await this.query(
      sql`SELECT GET_LOCK(CONCAT(LEFT(SHA1(DATABASE()), 16), ${digest}), ${seconds})`,
    );
    if (got !== 1) fail("CONFLICT", `${this.where}: another process has held a lock for too long`);
  }

  async introspect(): Promise<TableModel[]> {
    const listed = await this.query(raw("SHOW FULL TABLES"));
    const tables = new Set(
      listed.filter(([, kind]) => kind === "BASE TABLE").map(([name]) => name),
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
    return this.guarded(() =>
      new Promise((resolve, reject) =>
        this.#driver.query(
          text,
          (error, result) => error ? reject(error) : resolve(result as Result),
        )
      )
    );
  }

  protected async disconnect(): Promise<void> {
    // A goodbye keeps the server from logging an aborted connection.
    if (this.failure?.code === "CLOSED") this.#driver.end(() => {});
    await new Promise((resolve) => setImmediate(resolve));
    this.#driver.destroy();
    // The driver only half-closes, which a frozen server would never answer.
    this.#socket.destroy();
  }

  protected interpret(cause: unknown): Meaning | undefined {
    const { errno = 0, sqlState, fatal, message } = cause as mysql.QueryError;
    if (!sqlState || fatal) return undefined;
    return {
      kind: KINDS.find(([numbers]) => numbers.includes(errno))?.[1] ?? "FAILED",
      reason: message,
    };
  }
}
