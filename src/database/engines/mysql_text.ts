import { Buffer } from "node:buffer";
import mysql from "mysql2";
import type { Cell } from "../../../actors/messages.ts";
import { isoTime } from "../../../actors/tag_json.ts";
import { columnNames, keyOf, type TableModel } from "../model.ts";
import { id, ids, join, type Parameter, quote, type Sql, sql } from "../sql.ts";

/** How far an INSERT may grow before it is sent. */
const MAX_INSERT = { characters: 1_000_000, rows: 1_000 };

/** A value as SQL. The driver's `query` does the same, but takes a question mark in a name for a parameter. */
export function literal(value: Parameter): string {
  if (Array.isArray(value)) return value.map(literal).join(", ");
  if (typeof value === "string") return mysql.escape(value);
  if (value instanceof Date) return `'${isoTime(value.getTime()).replace("T", " ").slice(0, -1)}'`;
  if (value instanceof Uint8Array) return `X'${Buffer.from(value).toString("hex")}'`;
  // With an exponent it is a double, and not a decimal.
  return typeof value === "number" && !Number.isSafeInteger(value)
    ? value.toExponential()
    : String(value);
}

/** The INSERT statements for `rows`, each with the rows that it holds. */
export function* insertsOf(
  table: string,
  columns: readonly string[],
  rows: readonly (readonly Cell[])[],
): Generator<{ text: string; batch: (readonly Cell[])[] }> {
  for (let at = 0; at < rows.length;) {
    const first = at;
    let values = "";
    while (
      at < rows.length && values.length < MAX_INSERT.characters && at - first < MAX_INSERT.rows
    ) {
      values += `,(${literal(rows[at++])})`;
    }
    yield {
      text: `INSERT INTO ${quote(table)} (${columns.map(quote)}) VALUES ${values.slice(1)}`,
      batch: rows.slice(first, at),
    };
  }
}

/**
 * The SELECT that reads back the rows of one INSERT, in order, or undefined if their keys are not known.
 *
 * @param firstId The first key that the server counted up for them.
 */
export function selectInserted(
  table: TableModel,
  columns: readonly string[],
  rows: readonly (readonly Cell[])[],
  firstId: bigint,
): Sql | undefined {
  const key = keyOf(table);
  const leftOut = key.filter(({ name }) => !columns.includes(name));
  if (key.length === 0 || leftOut.some(({ autoIncrement }) => !autoIncrement)) return undefined;
  const select = sql`SELECT ${ids(columnNames(table))} FROM ${id(table.name)}`;
  if (key.length === 1 && leftOut.length === 1) {
    const counter = id(key[0].name);
    return sql`${select} WHERE ${counter} >= ${firstId} ORDER BY ${counter} LIMIT ${rows.length}`;
  }
  const selects = rows.map((row, index) => {
    const conditions = key.map(({ name }) =>
      sql`${id(name)} = ${row[columns.indexOf(name)] ?? firstId + BigInt(index)}`
    );
    return sql`(${select} WHERE ${join(conditions, " AND ")})`;
  });
  return join(selects, " UNION ALL ");
}
