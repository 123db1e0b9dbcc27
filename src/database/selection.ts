import { show } from "../../actors/errors.ts";
import { fail } from "./errors.ts";
import { type FieldPath, resolveField } from "./field_paths.ts";
import { columnNames, columnOf, type TableModel } from "./model.ts";
import type { Relation } from "./relations.ts";

/** What each row of a result holds. */
interface Selection {
  /** The fields, by their keys in the result. */
  outputs: Map<string, FieldPath>;
  /** The related rows, each with the names of its fields. */
  related: Map<Relation, string[]>;
}

const MAX_FIELDS = 1_000;

/** Every field of `tables`, and of each of `relations`. */
export function selectAll(
  tables: readonly TableModel[],
  relations: readonly Relation[],
): Selection {
  const outputs: Selection["outputs"] = new Map();
  for (const table of tables) {
    const prefix = tables.length > 1 ? `${table.name}.` : "";
    for (const column of table.columns) {
      outputs.set(prefix + column.name, { table, column, steps: [] });
    }
  }
  return { outputs, related: new Map(relations.map((one) => [one, columnNames(one.table)])) };
}

/** The `fields` that were asked for, which may name one of `relations` or a field of it. */
export function selectFields(
  tables: readonly TableModel[],
  relations: readonly Relation[],
  fields: unknown,
): Selection {
  if (
    !Array.isArray(fields) || fields.length < 1 || fields.length > MAX_FIELDS ||
    fields.some((field) => typeof field !== "string")
  ) {
    fail("INVALID_QUERY", `fields must be a list of 1 to ${MAX_FIELDS} names, not ${show(fields)}`);
  }
  const { outputs, related }: Selection = { outputs: new Map(), related: new Map() };
  for (const field of fields as string[]) {
    const [first, ...rest] = field.split(".");
    // A table that points at itself has children under its own name.
    const isOwn = first === tables[0].name && rest.length > 0;
    const relation = isOwn ? undefined : relations.find(({ name }) => name === first);
    if (!relation) {
      outputs.set(field, resolveField(tables, field));
      continue;
    }
    const names = rest.length > 0
      ? [columnOf(relation.table, rest.join(".")).name]
      : columnNames(relation.table);
    related.set(relation, [...new Set([...related.get(relation) ?? [], ...names])]);
  }
  return { outputs, related };
}
