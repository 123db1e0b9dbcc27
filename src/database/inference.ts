import type { FieldOptions } from "./definitions.ts";
import { isPlainObject } from "./model.ts";

/** The fields for values that no schema was given for. A null says nothing of its type, and is left out. */
export function inferFields(rows: readonly unknown[]): Record<string, FieldOptions> {
  const fields = new Map<string, FieldOptions>();
  for (const row of rows) {
    for (const [name, value] of isPlainObject(row) ? Object.entries(row) : []) {
      if (value !== null && value !== undefined && !fields.has(name)) {
        fields.set(name, { type: inferType(name, value) });
      }
    }
  }
  return Object.fromEntries(fields);
}

// The widest type of each kind: a first value of 20 must not keep 20.5 out.
function inferType(name: string, value: unknown): string {
  if (name === "createdAt" || name === "updatedAt" || value instanceof Date) return "date";
  if (typeof value === "string") return name === "id" ? "string" : "text";
  if (typeof value === "bigint" || (name === "id" && Number.isInteger(value))) return "integer";
  if (typeof value === "number" || typeof value === "boolean") return typeof value;
  return isPlainObject(value) && value.data instanceof Uint8Array ? "file" : "json";
}
