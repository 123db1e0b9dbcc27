import { asText, show } from "../../actors/errors.ts";
import { didYouMean } from "../text/suggest.ts";
import { fail } from "./errors.ts";

/** What a column holds. `bytes` occurs only in tables that Gantry did not create. */
export type ColumnType =
  | "string"
  | "text"
  | "integer"
  | "number"
  | "boolean"
  | "date"
  | "json"
  | "file"
  | "bytes";

/** What happens to a row when the one that it points at is deleted, or gets a new key. */
export type ReferenceAction = "CASCADE" | "SET NULL" | "RESTRICT";

/** A column's link to another table. */
export interface Reference {
  /** The table pointed at. */
  table: string;
  /** Its column. */
  key: string;
  /** What happens when the row pointed at is deleted. */
  onDelete: ReferenceAction;
  /** What happens when it gets a new key. */
  onUpdate: ReferenceAction;
  /** Tells two links to one table apart. */
  role?: string;
}

/** One column. */
export interface Column {
  name: string;
  type: ColumnType;
  allowNull: boolean;
  primaryKey?: boolean;
  autoIncrement?: boolean;
  /** As JSON. On a date, `NOW` means the time of the insert. */
  defaultValue?: unknown;
  /** Whether Gantry fills it in: with a new id, the time of the insert, or that of every change. */
  stamp?: "uuid" | "created" | "updated";
  references?: Reference;
  /** Gantry did not define it, so the database knows its default and its limits. */
  foreign?: boolean;
  /** It is foreign, but a definition has given it a default or forbidden null. */
  amended?: boolean;
}

/** One index. */
export interface Index {
  fields: string[];
  unique: boolean;
}

/** What a table is for. Only the first three are shown to users. */
type TableFormat = "table" | "samples" | "writes" | "junction" | "audit" | "progress";

/** One table. This, as JSON, is what is stored of its definition. */
export interface TableModel {
  name: string;
  format: TableFormat;
  columns: Column[];
  indexes: Index[];
  auditLog?: boolean;
}

/** A row as users give and get it. */
export type Row = Record<string, unknown>;

/** A column that must have a value. */
export function required(name: string, type: ColumnType): Column {
  return { name, type, allowNull: false };
}

/** A column that may be null. */
export function optional(name: string, type: ColumnType): Column {
  return { name, type, allowNull: true };
}

/** The key of Gantry's own tables, which counts up. */
export function serialKey(): Column {
  return { ...required("id", "integer"), primaryKey: true, autoIncrement: true };
}

/** The names of the columns, in order. */
export function columnNames(table: TableModel): string[] {
  return table.columns.map(({ name }) => name);
}

/** The columns of the primary key. */
export function keyOf(table: TableModel): Column[] {
  return table.columns.filter((column) => column.primaryKey);
}

/** The one column of the primary key. It throws if there are more or none. */
export function soleKeyOf(table: TableModel): Column {
  const key = keyOf(table);
  return key.length === 1
    ? key[0]
    : fail("INVALID_SCHEMA", `${table.name} needs a primary key of one field for this`);
}

/** The column of that name, if there is one. */
export function findColumn(table: TableModel, name: string): Column | undefined {
  return table.columns.find((column) => column.name === name);
}

/** The column of that name. It throws, with the nearest match, if there is none. */
export function columnOf(table: TableModel, name: string): Column {
  const column = findColumn(table, name);
  if (column) return column;
  return fail(
    "UNKNOWN_FIELD",
    `${table.name} has no field ${show(name)}. ${didYouMean(asText(name), columnNames(table))}`,
  );
}

/** Whether `value` is an object of named values, and not a list, a date or the like. */
export function isPlainObject(value: unknown): value is Row {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

/** Checks that `given` is an object with no keys but `known`, so that a misspelt one is not ignored. */
export function checkOptions<Options extends object>(
  what: string,
  given: Options | undefined | null,
  known: readonly string[],
): Partial<Options> {
  if (given === undefined || given === null) return {};
  if (!isPlainObject(given)) {
    fail("INVALID_OPTION", `${what} must be an object, not ${show(given)}`);
  }
  const stranger = Object.keys(given).find((key) => !known.includes(key));
  if (stranger === undefined) return given;
  return fail(
    "INVALID_OPTION",
    `there is no ${show(stranger)} in ${what}. ${didYouMean(stranger, known)}`,
  );
}
