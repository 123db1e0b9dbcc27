import type { Cell } from "../../../actors/messages.ts";
import { isoTime } from "../../../actors/tag_json.ts";
import { raw, type Sql, sql } from "../sql.ts";
import type { Dialect } from "./engine.ts";
import { jsonPath, nullsLast } from "./shared.ts";
import type { SqliteValue } from "./sqlite_worker.ts";

const TYPES = {
  string: "TEXT",
  text: "TEXT",
  integer: "INTEGER",
  number: "REAL",
  boolean: "BOOLEAN",
  date: "TEXT",
  json: "TEXT",
  file: "BLOB",
  bytes: "BLOB",
};
const JSON_TYPES = {
  number: "'integer', 'real'",
  string: "'text'",
  boolean: "'true', 'false'",
  array: "'array'",
  other: "'array', 'object'",
};

// JSON writes the double 2^60 as 1152921504606847000, which as an integer is another number.
const asDouble = (value: Sql): Sql => sql`CAST(${value} AS REAL)`;

/** SQLite's SQL. */
export const dialect: Dialect = {
  name: "sqlite",
  begin: "BEGIN IMMEDIATE",
  forUpdate: "",
  tableOptions: "",
  autoIncrement: "INTEGER PRIMARY KEY AUTOINCREMENT",
  columnType: (type) => TYPES[type],
  comparable: (expression, { foreign, type }) =>
    foreign && type === "date" ? sql`strftime('%Y-%m-%dT%H:%M:%fZ', ${expression})` : expression,
  isIn(expression, type, values) {
    const list = values.map(toSqlite).map((value) =>
      typeof value === "bigint" ? String(value) : JSON.stringify(value)
    );
    const member = type === "number" ? asDouble(raw("value")) : raw("value");
    return sql`${expression} IN (SELECT ${member} FROM json_each(${`[${list}]`}))`;
  },
  matches: (expression, pattern) => sql`${expression} REGEXP ${pattern}`,
  orderBy: nullsLast,
  isJsonKind: (column, path, kind) =>
    sql`json_type(${column}, ${jsonPath(path)}) IN (${raw(JSON_TYPES[kind])})`,
  jsonValue(column, path, kind) {
    const value = sql`json_extract(${column}, ${jsonPath(path)})`;
    return kind === "number" ? asDouble(value) : value;
  },
};

/** A cell as SQLite can bind it. */
export function toSqlite(cell: Cell): SqliteValue {
  if (typeof cell === "boolean") return Number(cell);
  return cell instanceof Date ? isoTime(cell.getTime()) : cell;
}
