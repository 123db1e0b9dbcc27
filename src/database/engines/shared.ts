import type { Cell } from "../../../actors/messages.ts";
import type { Column, ColumnType, ReferenceAction, TableModel } from "../model.ts";
import { raw, type Sql, sql } from "../sql.ts";
import type { JsonStep } from "./engine.ts";

/** How many rows a stream fetches at a time. */
export const STREAM_BATCH = 1_000;

/** How long a server has to take a connection, in milliseconds. */
export const CONNECT_TIMEOUT = 10_000;

const TYPES: [RegExp, ColumnType][] = [
  [/^(bool|tinyint\(1\))/, "boolean"],
  [/^(unsigned )?(tiny|small|medium|big)? ?int(eger|\d)?\b/, "integer"],
  [/^(real|double|float|numeric|decimal)/, "number"],
  [/^(date|timestamp)/, "date"],
  [/^json/, "json"],
  [/blob|binary|bytea/, "bytes"],
];

/**
 * Tables from what an engine says of its columns and links.
 *
 * @param columns Each: table, column, declared type, may be null, is in the key, counts up.
 * @param links Each: table, column, parent, parent's column, the action on delete, that on update.
 */
export function tablesFrom(columns: Cell[][], links: Cell[][]): TableModel[] {
  const action = (text: Cell): ReferenceAction =>
    text === "CASCADE" || text === "SET NULL" ? text : "RESTRICT";
  const linkOf = new Map(links.map(([table, column, parent, key, onDelete, onUpdate]) => [
    `${table}\0${column}`,
    {
      table: String(parent),
      key: String(key),
      onDelete: action(onDelete),
      onUpdate: action(onUpdate),
    },
  ]));
  return Array.from(Map.groupBy(columns, ([table]) => String(table)), ([name, rows]) => ({
    name,
    format: "table",
    indexes: [],
    columns: rows.map(([, column, declared, nullable, isKey, countsUp]): Column => ({
      name: String(column),
      type: TYPES.find(([pattern]) =>
        pattern.test(String(declared).toLowerCase().replace(/.*\[\]$/, ""))
      )?.[1] ?? "text",
      allowNull: Boolean(Number(nullable)),
      primaryKey: Boolean(Number(isKey)),
      autoIncrement: Boolean(Number(countsUp)),
      references: linkOf.get(`${name}\0${column}`),
      foreign: true,
    })),
  }));
}

/** A path as SQLite and MySQL write it. */
export function jsonPath(path: readonly JsonStep[]): string {
  return `$${
    path.map((step) => typeof step === "number" ? `[${step}]` : `.${JSON.stringify(step)}`).join("")
  }`;
}

/** The order of SQLite and PostgreSQL. A plain one where it can be, so that an index serves it. */
export function nullsLast(expression: Sql, descending: boolean, mayBeNull: boolean): Sql {
  const nulls = !mayBeNull ? "" : descending ? " NULLS FIRST" : " NULLS LAST";
  return sql`${expression} ${raw(`${descending ? "DESC" : "ASC"}${nulls}`)}`;
}
