import { show } from "../../actors/errors.ts";
import type { Cell } from "../../actors/messages.ts";
import { fail } from "./errors.ts";
import {
  type Column,
  columnNames,
  columnOf,
  isPlainObject,
  keyOf,
  type Row,
  type TableModel,
} from "./model.ts";
import { timeOrderedUuid } from "./uuid.ts";
import { encode } from "./values.ts";

/** Returns `data` if it is an object whose keys are all fields of `table`. */
export function checkRow(
  table: TableModel,
  data: unknown,
  known = new Set(columnNames(table)),
): Row {
  if (!isPlainObject(data)) {
    fail("INVALID_VALUE", `a row of ${table.name} must be an object, not ${show(data)}`);
  }
  // For a name that is not known, `columnOf` throws with the nearest match.
  for (const name in data) if (!known.has(name)) columnOf(table, name);
  return data;
}

/** The value of a field. One named `constructor` is not taken from the prototype. */
export function fieldOf(row: Row, name: string): unknown {
  const value = row[name];
  return value !== undefined && Object.hasOwn(row, name) ? value : undefined;
}

/** The cell of a value that is to be stored. */
export function cellOf(table: TableModel, column: Column, value: unknown): Cell {
  if (value === null && !column.allowNull) {
    fail("INVALID_VALUE", `${table.name}.${column.name} must have a value`);
  }
  return encode(table.name, column, value);
}

/** What a new row gets for a field that it leaves out. Undefined leaves it to the database. */
export function defaultCell(table: TableModel, column: Column, now: Date): Cell | undefined {
  const { stamp, defaultValue, type, foreign, autoIncrement } = column;
  if (stamp) return stamp === "uuid" ? timeOrderedUuid() : now;
  if (defaultValue !== undefined) {
    return type === "date" && defaultValue === "NOW"
      ? now
      : encode(table.name, column, defaultValue);
  }
  return foreign || autoIncrement ? undefined : cellOf(table, column, null);
}

/** The key of one row as an object, from its value or, for a key of several fields, from an object. */
export function keyFrom(table: TableModel, given: unknown): Row {
  const key = keyOf(table);
  if (key.length === 0) {
    fail("INVALID_QUERY", `${table.name} has no primary key, so no single row can be named`);
  }
  return Object.fromEntries(key.map(({ name }) => [
    name,
    (isPlainObject(given) ? fieldOf(given, name) : key.length === 1 ? given : undefined) ??
      fail("INVALID_VALUE", `a row of ${table.name} is named by its ${name}, which is missing`),
  ]));
}
