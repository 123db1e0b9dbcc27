import { isDeepStrictEqual } from "node:util";
import { asText } from "../../actors/errors.ts";
import type { Cell } from "../../actors/messages.ts";
import type { Connection } from "./engines/engine.ts";
import { keyOf, optional, required, type Row, serialKey, type TableModel } from "./model.ts";
import { parseIsoDate } from "./time_phrases.ts";
import { encode, MAX_STRING, toJson } from "./values.ts";

/** One change of one row. A new row has no `before`, and a deleted one no `after`. */
export interface Change {
  before?: Row;
  after?: Row;
}

/** The name of the table that holds the audit log of `table`. */
export function auditTableName(table: string): string {
  return `${table}AuditLog`;
}

const ACTOR = optional("actorId", "string");
const ENTRY_COLUMNS = ["recordId", "action", "actorId", "diff", "changedFields", "createdAt"];

/** The table that holds the audit log of `table`. */
export function auditModel(table: string): TableModel {
  return {
    name: auditTableName(table),
    format: "audit",
    columns: [
      serialKey(),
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
    const time = type === "date" && typeof value === "string" ? parseIsoDate(value) : NaN;
    return toJson(Number.isNaN(time) ? value : new Date(time));
  });
  const text = parts.length === 1 ? asText(parts[0]) : JSON.stringify(parts);
  return [...text].slice(0, MAX_STRING).join("");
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
  for (const change of changes) {
    const { action, diff, changed } = describe(table, change);
    if (action === "UPDATE" && changed.length === 0) continue;
    const recordId = recordIdOf(table, (change.after ?? change.before)!);
    // No name has a dot, so a search for `.name.` finds that field alone.
    const changedFields = changed.map((name) => `.${name}.`).join("");
    rows.push([recordId, action, actor, JSON.stringify(toJson(diff)), changedFields, now]);
  }
  if (rows.length > 0) await connection.insert(auditTableName(table.name), ENTRY_COLUMNS, rows);
}

function describe(
  table: TableModel,
  { before, after }: Change,
): { action: "CREATE" | "UPDATE" | "DELETE"; diff: Row; changed: string[] } {
  if (!before) return { action: "CREATE", diff: { old: null, new: after }, changed: [] };
  if (!after) return { action: "DELETE", diff: { old: before, new: null }, changed: [] };
  const changed = table.columns
    .filter(({ stamp }) => stamp !== "updated")
    .map(({ name }) => name)
    .filter((name) => !isDeepStrictEqual(before[name], after[name]));
  const diffs = changed.map((name) => [name, { old: before[name], new: after[name] }]);
  return { action: "UPDATE", diff: Object.fromEntries(diffs), changed };
}
