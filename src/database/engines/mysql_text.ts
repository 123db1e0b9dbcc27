import { Buffer } from "node:buffer";
import mysql from "mysql2";
import type { Cell } from "../../../actors/messages.ts";
import { isoTime } from "../../../actors/tag_json.ts";
import { type Parameter, quote } from "../sql.ts";

/** How long an INSERT may grow before it is sent, in characters. */
const MAX_INSERT = 1_000_000;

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
    while (at < rows.length && values.length < MAX_INSERT && at - first < 1_000) {
      values += `,(${literal(rows[at++])})`;
    }
    yield {
      text: `INSERT INTO ${quote(table)} (${columns.map(quote)}) VALUES ${values.slice(1)}`,
      batch: rows.slice(first, at),
    };
  }
}
