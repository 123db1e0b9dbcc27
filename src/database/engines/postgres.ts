import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { setImmediate } from "node:timers";
import postgres from "postgres";
import type { Cell } from "../../../actors/messages.ts";
import type { DatabaseErrorCode } from "../errors.ts";
import type { TableModel } from "../model.ts";
import type { ServerSettings } from "../options.ts";
import { chunksOf, id, ids, join, quote, raw, type Sql, sql } from "../sql.ts";
import type { Connection } from "./engine.ts";
import { tablesFrom } from "./introspection.ts";
import { copyChunks } from "./postgres_copy.ts";
import { dialect } from "./postgres_dialect.ts";
import { CONNECT_TIMEOUT, type Meaning, ServerConnection } from "./server_connection.ts";
import { batchesFrom, STREAM_BATCH } from "./shared.ts";

/** The most parameters that one statement may have, with room to spare. */
const MAX_PARAMETERS = 30_000;
/** From this many rows on, COPY is quicker than INSERT. */
const COPY_FROM = 20;

/** By the SQLSTATE, or by how that begins. */
const KINDS: [RegExp, DatabaseErrorCode][] = [
  [/^23505/, "DUPLICATE"],
  [/^2350[31]|^23001/, "REFERENCE"],
  [/^2[23]|^54|^P0001/, "INVALID_VALUE"],
  [/^40|^55P03/, "CONFLICT"],
  [/^42P01/, "UNKNOWN_TABLE"],
  [/^42703/, "UNKNOWN_FIELD"],
  [/^(08|28|3D|53|57|58|25006)/, "UNAVAILABLE"],
];

function valuesOf(rows: readonly (readonly Cell[])[]): Sql {
  return join(rows.map((row) => sql`(${join(row.map((cell) => sql`${cell}`))})`));
}

/** One connection to PostgreSQL. It has a driver's pool to itself, so that it can be dropped alone. */
export class PostgresConnection extends ServerConnection implements Connection {
  readonly dialect = dialect;

  readonly #client: postgres.Sql;
  #session!: postgres.ReservedSql;

  constructor(
    where: string,
    { host, port, database, username, password, ssl, timeout }: ServerSettings,
  ) {
    super(where, timeout);
    const asText = (text: string): string => text;
    this.#client = postgres({
      host: host.includes(":") ? `[${host}]` : host,
      port,
      database,
      username,
      password,
      ssl: ssl && { ...ssl, rejectUnauthorized: true },
      max: 1,
      max_lifetime: null,
      connect_timeout: CONNECT_TIMEOUT / 1000,
      // Left alone, it would keep trying such a server in silence. Other refusals have been told by then.
      backoff: () => {
        setImmediate(() => this.end("UNAVAILABLE", "it closed the connection, or has too many"));
        return 1;
      },
      keep_alive: 30,
      onnotice: () => {},
      // Later, so that a statement under way fails with the server's own words.
      onclose: () => {
        if (this.#session !== undefined) setImmediate(() => this.lose(undefined));
      },
      // Nothing may run, or hold a lock, for ever on behalf of a caller that has gone.
      connection: {
        application_name: "gantry",
        TimeZone: "UTC",
        DateStyle: "ISO",
        // After five runs it would plan a prepared read blind, and walk the key's index for its LIMIT.
        plan_cache_mode: "force_custom_plan",
        statement_timeout: timeout + 1_000,
        tcp_keepalives_idle: 30,
        tcp_keepalives_interval: 10,
      },
      types: {
        // JSON is text to the driver both ways, or it would encode it twice.
        json: { to: 3802, from: [114, 3802], serialize: asText, parse: asText },
        // Most fit a number, and are spared the way through a bigint.
        integer: {
          to: 20,
          from: [20],
          serialize: String,
          parse: (text: string) => text.length < 16 ? Number(text) : text,
        },
      },
    });
  }

  async open(): Promise<void> {
    this.#session = await this.guarded(() => this.#client.reserve());
  }

  query(statement: Sql): Promise<Cell[][]> {
    return this.guarded(() => this.#send(statement).values()) as Promise<Cell[][]>;
  }

  async change(statement: Sql): Promise<number> {
    return (await this.guarded(() => this.#send(statement))).count;
  }

  // A cursor of the server's own, so that the time-out counts for each batch and not for the reader.
  async *stream(statement: Sql): AsyncIterable<Cell[][]> {
    await this.change(sql`DECLARE gantry_rows NO SCROLL CURSOR FOR ${statement}`);
    try {
      yield* batchesFrom(() => this.query(raw(`FETCH ${STREAM_BATCH} FROM gantry_rows`)));
    } finally {
      await this.change(raw("CLOSE gantry_rows")).catch(() => {});
    }
  }

  async insert(
    table: string,
    columns: readonly string[],
    rows: readonly (readonly Cell[])[],
  ): Promise<void> {
    if (rows.length < COPY_FROM) {
      return void await this.change(
        sql`INSERT INTO ${id(table)} (${ids(columns)}) VALUES ${valuesOf(rows)}`,
      );
    }
    const copy = `COPY ${quote(table)} (${columns.map(quote)}) FROM STDIN`;
    await this.guarded(async () =>
      pipeline(Readable.from(copyChunks(rows)), await this.#session.unsafe(copy).writable())
    );
  }

  async insertReturning(
    table: TableModel,
    columns: readonly string[],
    rows: readonly (readonly Cell[])[],
  ): Promise<Cell[][]> {
    const all = join(table.columns.map((column) => dialect.comparable(id(column.name), column)));
    const stored: Cell[][][] = [];
    const batchSize = columns.length > 0 ? Math.floor(MAX_PARAMETERS / columns.length) : 1;
    for (const batch of chunksOf(rows, batchSize)) {
      const what = columns.length > 0
        ? sql`(${ids(columns)}) VALUES ${valuesOf(batch)}`
        : raw("DEFAULT VALUES");
      stored.push(await this.query(sql`INSERT INTO ${id(table.name)} ${what} RETURNING ${all}`));
    }
    for (const { name, autoIncrement } of table.columns) {
      if (autoIncrement && columns.includes(name)) await this.#catchUpSequence(table.name, name);
    }
    return stored.flat();
  }

  async lock(name: string): Promise<void> {
    await this.query(sql`SELECT pg_advisory_xact_lock(hashtextextended(${name}, 0))`);
  }

  async introspect(): Promise<TableModel[]> {
    const isOurs = raw(
      "t.relnamespace = current_schema()::regnamespace AND t.relkind IN ('r', 'p') AND NOT t.relispartition",
    );
    const action = (column: string): Sql =>
      raw(`CASE ${column} WHEN 'c' THEN 'CASCADE' WHEN 'n' THEN 'SET NULL' END`);
    return tablesFrom(
      await this.query(
        sql`SELECT t.relname, a.attname, format_type(a.atttypid, NULL), NOT a.attnotnull,
          EXISTS (SELECT FROM pg_index i WHERE i.indrelid = t.oid AND i.indisprimary AND a.attnum = ANY (i.indkey)),
          a.attidentity <> '' OR coalesce(pg_get_expr(d.adbin, d.adrelid) LIKE 'nextval(%', false)
        FROM pg_class t JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum > 0 AND NOT a.attisdropped
          LEFT JOIN pg_attrdef d ON d.adrelid = t.oid AND d.adnum = a.attnum
        WHERE ${isOurs} ORDER BY t.relname, a.attnum`,
      ),
      await this.query(
        sql`SELECT t.relname, a.attname, p.relname, k.attname,
          ${action("c.confdeltype")}, ${action("c.confupdtype")}
        FROM pg_constraint c JOIN pg_class t ON t.oid = c.conrelid
          JOIN pg_class p ON p.oid = c.confrelid AND p.relnamespace = t.relnamespace
          JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum = c.conkey[1]
          JOIN pg_attribute k ON k.attrelid = p.oid AND k.attnum = c.confkey[1]
        WHERE c.contype = 'f' AND cardinality(c.conkey) = 1 AND ${isOurs}`,
      ),
    );
  }

  async dropTables(names: readonly string[]): Promise<void> {
    if (names.length > 0) await this.change(sql`DROP TABLE IF EXISTS ${ids(names)} CASCADE`);
  }

  protected async disconnect(): Promise<void> {
    this.#session?.release();
    await this.#client.end({ timeout: 0 });
  }

  protected interpret(cause: unknown): Meaning | undefined {
    if (!(cause instanceof postgres.PostgresError)) return undefined;
    return {
      kind: KINDS.find(([pattern]) => pattern.test(cause.code))?.[1] ?? "FAILED",
      reason: cause.message + (cause.detail ? ` (${cause.detail.slice(0, 200)})` : ""),
    };
  }

  /** A sequence does not notice keys that were given, and would hand them out again. */
  async #catchUpSequence(table: string, column: string): Promise<void> {
    const sequence = sql`pg_get_serial_sequence(${quote(table)}, ${column})::regclass`;
    await this.query(sql`SELECT setval(seq, top)
      FROM (SELECT ${sequence} AS seq, max(${id(column)}) AS top FROM ${id(table)}) t
      WHERE top > coalesce(pg_sequence_last_value(seq), 0)`);
  }

  #send(statement: Sql): postgres.PendingQuery<postgres.Row[]> {
    const values: unknown[] = [];
    const text = statement.render((value) => `$${values.push(value)}`);
    // Only short statements are kept prepared: long ones differ with every count of rows.
    const prepare = values.length > 0 && values.length <= 100 && !text.startsWith("DECLARE");
    return this.#session.unsafe(text, values as postgres.ParameterOrJSON<never>[], { prepare });
  }
}
