import type { Cell } from "../../../actors/messages.ts";
import type { Column, ColumnType, TableModel } from "../model.ts";
import type { Settings } from "../options.ts";
import type { Sql } from "../sql.ts";
import { Pool } from "./pool.ts";

/** A step into JSON: a key, or the index of a list. */
export type JsonStep = string | number;

/** The kinds of JSON value that filters tell apart. `other` is a list or an object. */
export type JsonKind = "number" | "string" | "boolean" | "array" | "other";

/** Where the engines' SQL differs. */
export interface Dialect {
  readonly name: Settings["dialect"];
  /** Begins a transaction that will write. */
  readonly begin: string;
  /** Follows a SELECT whose rows are about to be changed. */
  readonly forUpdate: string;
  /** Follows the columns of a CREATE TABLE. */
  readonly tableOptions: string;
  /** The type and constraints of a key that counts up by itself. */
  readonly autoIncrement: string;
  columnType(type: ColumnType): string;
  /** A column as comparisons must see it. It differs only for those that Gantry did not define. */
  comparable(expression: Sql, column: Column): Sql;
  isIn(expression: Sql, type: ColumnType, values: readonly Cell[]): Sql;
  /** A case-sensitive match. `pattern` has only groups, escapes, `^` and a last `$`. */
  matches(expression: Sql, pattern: string): Sql;
  /** Nulls come last, or first when it is `descending`. */
  orderBy(expression: Sql, descending: boolean, mayBeNull: boolean): Sql;
  /** Whether the JSON at `path` is of that kind. */
  isJsonKind(column: Sql, path: readonly JsonStep[], kind: JsonKind): Sql;
  /** The JSON at `path` as a plain value, given that it is of that kind. */
  jsonValue(column: Sql, path: readonly JsonStep[], kind: "number" | "string" | "boolean"): Sql;
}

/** One connection, for one caller until it is released. Its failures are `DatabaseError`s. */
export interface Connection {
  readonly dialect: Dialect;
  /** Set once the link to a server is known to be gone. Nothing more is sent. */
  readonly failure?: Error;
  query(statement: Sql): Promise<Cell[][]>;
  /** Returns how many rows it matched. */
  change(statement: Sql): Promise<number>;
  /** The rows in batches. Leaving the loop early ends the query. */
  stream(statement: Sql): AsyncIterable<Cell[][]>;
  /** Inserts by the fastest means there is. It needs a transaction around it. */
  insert(
    table: string,
    columns: readonly string[],
    rows: readonly (readonly Cell[])[],
  ): Promise<void>;
  /** Inserts, and returns every column of each stored row, in order. */
  insertReturning(
    table: TableModel,
    columns: readonly string[],
    rows: readonly (readonly Cell[])[],
  ): Promise<Cell[][]>;
  /** Keeps every other process that asks for `name` waiting, until this connection is released. */
  lock(name: string): Promise<void>;
  /** Every table as the database has it, with each column marked as foreign. */
  introspect(): Promise<TableModel[]>;
  /** Drops tables, whatever points at them. */
  dropTables(names: readonly string[]): Promise<void>;
  /** Gives it back. One that is `broken` is not used again. */
  release(broken?: boolean): Promise<void>;
}

/** What a connection is wanted for. `catalog` is a quick look that writes wait for, and slow reads must not delay. */
export type Purpose = "read" | "write" | "catalog";

/** One database. It connects when it is used, and again after a failure. */
export interface Engine {
  /** Names it in messages. */
  readonly where: string;
  lease(purpose: Purpose): Promise<Connection>;
  close(): Promise<void>;
}

/** The engine for `settings`. Its package is loaded only now. */
export async function loadEngine(settings: Settings): Promise<Engine> {
  if (settings.dialect === "sqlite") {
    return new (await import("./sqlite.ts")).SqliteEngine(settings);
  }
  if (settings.dialect === "postgres") {
    return new Pool(settings, (await import("./postgres.ts")).PostgresConnection);
  }
  return new Pool(settings, (await import("./mysql.ts")).MysqlConnection);
}
