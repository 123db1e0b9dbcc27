import { asText, show } from "../../actors/errors.ts";
import type { Catalog } from "./catalog.ts";
import type { FieldOptions } from "./definitions.ts";
import { fail } from "./errors.ts";
import {
  checkOptions,
  type Column,
  columnOf,
  type ColumnType,
  keyOf,
  type Reference,
  type ReferenceAction,
  soleKeyOf,
  type TableModel,
} from "./model.ts";

/** The link that a field's `references`, `onDelete` and `onUpdate` ask for. */
export function referenceFrom(
  catalog: Catalog,
  table: TableModel,
  column: Column,
  form: Partial<FieldOptions>,
): Reference {
  const target = typeof form.references === "string"
    ? { model: form.references }
    : checkOptions("references", form.references, ["model", "table", "key"]);
  const parentName = (target.model ?? target.table)!;
  const parent = parentName === table.name ? table : catalog.table(parentName);
  const key = target.key === undefined ? soleKeyOf(parent) : columnOf(parent, target.key);
  const where = `${table.name}.${column.name}`;
  // SQLite would take such a link, and then refuse every write to either table.
  if (!isUnique(parent, key)) {
    fail(
      "INVALID_SCHEMA",
      `${where} cannot point at ${parent.name}.${key.name}. Define that as unique first`,
    );
  }
  if (linkType(key) !== column.type) {
    fail(
      "INVALID_SCHEMA",
      `${where} must be of type ${linkType(key)}, as ${parent.name}.${key.name} is`,
    );
  }
  const action = (given: string | undefined, fallback: ReferenceAction): ReferenceAction => {
    const word = asText(given ?? fallback).toUpperCase().replace("NO ACTION", "RESTRICT");
    if (word === "CASCADE" || word === "RESTRICT" || (word === "SET NULL" && column.allowNull)) {
      return word;
    }
    const allowed = "CASCADE, RESTRICT, or SET NULL if it may be null";
    return fail("INVALID_SCHEMA", `the action of ${where} must be ${allowed}; not ${show(given)}`);
  };
  return {
    table: parent.name,
    key: key.name,
    onDelete: action(form.onDelete, column.allowNull ? "SET NULL" : "RESTRICT"),
    onUpdate: action(form.onUpdate, "CASCADE"),
  };
}

function isUnique(table: TableModel, { name, primaryKey }: Column): boolean {
  return primaryKey && keyOf(table).every((part) => part.name === name) ||
    table.indexes.some(({ unique, fields }) => unique && fields.length === 1 && fields[0] === name);
}

/** The type of a column that points at `key`. */
export function linkType(key: Column): ColumnType {
  return key.type === "text" ? "string" : key.type;
}
