import { isDeepStrictEqual } from "node:util";
import type { Cell } from "../../actors/messages.ts";
import type { Connection } from "./engines/engine.ts";
import { type Column, keyOf, type Row, type TableModel } from "./model.ts";
import { parseIsoDate } from "./time_phrases.ts";
import { encode, toJson } from "./values.ts";

/** One change of one row. A new row has no `before`, and a deleted one no `after`. */
export interface Change {
  before?: Row;
  after?: Row;
}

/** The name of the table that holds the audit log of `table`. */
export function auditTableName(table: string): string {
  return `${table}AuditLog`;
}

const ACTOR = { name: "actorId", type: "string", allowNull: true } as const;

/** The table that holds the audit log of `table`. */
export function auditModel(table: string): TableModel {
  const required = (name: string, type: Column["type"]): Column => ({
    name,
    type,
    allowNull: false,
  });
  return {
    name: auditTableName(table),
    format: "audit",
    columns: [
      { ...required("id", "integer"), primaryKey: true, autoIncrement: true },
      required("recordId", "string"),
      required("action", "string"),
      ACTOR,
      required("diff", "json"),
      required("changedFields", "text"),
      required("createdAt", "date"),
    ],
    indexes: [{ fields: ["recordId"], unique: false }, { fields: ["createdAt"], unique: false }],
  };
}

/** How the log names a row: by its key, as text. */
export function recordIdOf(table: TableModel, row: Row): string {
  const parts = keyOf(table).map(({ name, type }) => {
    const value = row[name];
    // A time can be written in many ways.
    const isTime = type === "date" && typeof value === "string";
    return toJson(
      isTime && !Number.isNaN(parseIsoDate(value)) ? new Date(parseIsoDate(value)) : value,
    );
  });
  return [...parts.length === 1 ? String(parts[0]) : JSON.stringify(parts)].slice(0, 255).join("");
}

/** Logs changes, if the table has an audit log. It must run in the transaction that makes them. */
export async function audit(
  connection: Connection,
  table: TableModel,
  changes: Iterable<Change>,
  actorId: unknown,
): Promise<void> {
  if (!table.auditLog) return;
  const actor = encode(
    table.name,
    ACTOR,
    typeof actorId === "number" ? String(actorId) : actorId ?? null,
  );
  const now = new Date();
  const rows: Cell[][] = [];
  for (const { before, after } of changes) {
    const changed = !before || !after ? [] : table.columns
      .filter(({ name, stamp }) =>
        stamp !== "updated" && !isDeepStrictEqual(before[name], after[name])
      )
      .map(({ name }) => name);
    if (before && after && changed.length === 0) continue;
    const diff = before && after
      ? Object.fromEntries(changed.map((name) => [name, { old: before[name], new: after[name] }]))
      : { old: before ?? null, new: after ?? null };
    const action = !before ? "CREATE" : after ? "UPDATE" : "DELETE";
    const fields = changed.map((name) => `.${name}.`).join("");
    rows.push([
      recordIdOf(table, (after ?? before)!),
      action,
      actor,
      JSON.stringify(toJson(diff)),
      fields,
      now,
    ]);
  }
  if (rows.length === 0) return;
  await connection.insert(auditTableName(table.name), [
    "recordId",
    "action",
    "actorId",
    "diff",
    "changedFields",
    "createdAt",
  ], rows);
}
