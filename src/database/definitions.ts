import { asText, show } from "../../actors/errors.ts";
import { didYouMean } from "../text/suggest.ts";
import type { Catalog } from "./catalog.ts";
import { fail } from "./errors.ts";
import {
  checkOptions,
  type Column,
  columnOf,
  type ColumnType,
  findColumn,
  type Index,
  isPlainObject,
  keyOf,
  type TableModel,
} from "./model.ts";
import { checkName } from "./names.ts";
import { referenceFrom } from "./references.ts";
import { decode, encode, toJson } from "./values.ts";

/** A field in its long form. */
export interface FieldOptions {
  /** `string`, `text`, `integer`, `number`, `boolean`, `date`, `json`, `jsonb`, `file`, `uniquestring` or `uniqueinteger`. */
  type: string;
  /** Makes it the key, in the place of `id`. */
  primaryKey?: boolean;
  /** True, or a name that the fields of one composite key share. */
  unique?: boolean | string;
  /** Default: true. */
  allowNull?: boolean;
  /** What a new row gets without one. On a date, `NOW` is the time of the insert. */
  defaultValue?: unknown;
  /** Makes an integer key count up by itself. */
  autoIncrement?: boolean;
  /** The table that it points at, or `{ model, key }`. */
  references?: string | { model?: string; table?: string; key?: string };
  /** `CASCADE`, `SET NULL` or `RESTRICT`. Default: `SET NULL` if it may be null. */
  onDelete?: string;
  /** The same. Default: `CASCADE`. */
  onUpdate?: string;
}

/** The fields of a table by name: each a type, or the long form. */
export type Fields = Record<string, string | FieldOptions>;

/** The options of a table. */
export interface TableOptions {
  /** Records every change for `getAuditLog`. Once on, it stays on. */
  auditLog?: boolean;
  /** The older name for `auditLog`. */
  trackHistory?: boolean;
  /** Each a field, a list of fields, or `{ fields, unique }`. */
  indexes?: (string | string[] | { fields: string[]; unique?: boolean })[];
}

const MAX_FIELDS = 500;
const MAX_INDEX_FIELDS = 16;

const TYPES = new Map<string, ColumnType>([
  ["string", "string"],
  ["text", "text"],
  ["integer", "integer"],
  ["number", "number"],
  ["boolean", "boolean"],
  ["date", "date"],
  ["json", "json"],
  ["file", "file"],
  ["jsonb", "json"],
  ["uniquestring", "string"],
  ["uniqueinteger", "integer"],
]);
const FIELD_KEYS = [
  "type",
  "primaryKey",
  "unique",
  "allowNull",
  "defaultValue",
  "autoIncrement",
  "references",
  "onDelete",
  "onUpdate",
];

/** What a definition asks for. A table that is new also gets its `id`, `createdAt` and `updatedAt`. */
export function modelOf(
  catalog: Catalog,
  name: string,
  fields: Fields,
  given?: TableOptions,
): TableModel {
  const options = checkOptions("a table's options", given, ["auditLog", "trackHistory", "indexes"]);
  if (!isPlainObject(fields)) {
    fail("INVALID_SCHEMA", `the fields of ${asText(name)} must be an object, not ${show(fields)}`);
  }
  if (Object.keys(fields).length > MAX_FIELDS) {
    fail("INVALID_SCHEMA", `a table has at most ${MAX_FIELDS} fields`);
  }
  const existing = catalog.find(name);
  if (existing && !catalog.visible.includes(name)) {
    fail("INVALID_SCHEMA", `${name} is one of Gantry's own tables. Choose another name`);
  }
  const table: TableModel = {
    name: existing ? name : checkName("table", name),
    format: existing?.format ?? "table",
    columns: [],
    indexes: [],
    auditLog: Boolean(options.auditLog || options.trackHistory),
  };
  const forms = new Map(
    Object.entries(fields).map(([field, form]) => [field, longForm(field, form)]),
  );
  for (const [field, form] of forms) {
    if (!existing || !findColumn(existing, field)) checkName("field", field);
    table.columns.push(columnFrom(name, field, form));
  }
  if (!existing) addStandardColumns(table);
  // A link or an index may name a field that the table has already.
  const whole = {
    ...table,
    columns: [...existing?.columns ?? [], ...table.columns],
    indexes: existing?.indexes ?? [],
  };
  for (const [field, form] of forms) {
    const column = columnOf(table, field);
    if (form.references !== undefined) {
      column.references = referenceFrom(catalog, whole, column, form);
    } else if (form.onDelete ?? form.onUpdate) {
      fail("INVALID_SCHEMA", `${name}.${field} has an action, but no references`);
    }
  }
  table.indexes = [...uniqueIndexes(forms), ...[options.indexes ?? []].flat().map(indexFrom)];
  for (const index of table.indexes) checkIndex(whole, index);
  return table;
}

function longForm(field: string, form: string | FieldOptions): Partial<FieldOptions> {
  if (typeof form === "string") return { type: form };
  return checkOptions(`the field ${field}`, form, FIELD_KEYS);
}

function columnFrom(table: string, name: string, form: Partial<FieldOptions>): Column {
  const written = asText(form.type).toLowerCase();
  const type = TYPES.get(written);
  if (!type) {
    const hint = didYouMean(written, [...TYPES.keys()]);
    fail("INVALID_SCHEMA", `${table}.${name} has no known type: ${show(form.type)}. ${hint}`);
  }
  const primaryKey = Boolean(form.primaryKey || form.autoIncrement);
  const column: Column = {
    name,
    type,
    allowNull: !primaryKey && form.allowNull !== false,
    ...(primaryKey && { primaryKey }),
  };
  if (form.autoIncrement && type !== "integer") {
    fail("INVALID_SCHEMA", `${table}.${name} must be an integer to count up`);
  }
  if (form.autoIncrement) column.autoIncrement = true;
  if (type === "date" && /^now$/i.test(asText(form.defaultValue))) column.defaultValue = "NOW";
  else if ((form.defaultValue ?? null) !== null) {
    column.defaultValue = toJson(decode(type, encode(table, column, form.defaultValue)));
  }
  return column;
}

function addStandardColumns(table: TableModel): void {
  const { columns } = table;
  if (!columns.some(({ primaryKey }) => primaryKey)) {
    if (!findColumn(table, "id")) columns.unshift({ name: "id", type: "string", allowNull: false });
    Object.assign(columnOf(table, "id"), { primaryKey: true, allowNull: false });
  }
  const key = keyOf(table);
  checkIndex(table, { fields: key.map(({ name }) => name), unique: true });
  if (key.length > 1 && key.some(({ autoIncrement }) => autoIncrement)) {
    fail("INVALID_SCHEMA", `in ${table.name}, a key that counts up must be the only one`);
  }
  if (key.length === 1 && key[0].name === "id" && key[0].type === "string") key[0].stamp = "uuid";
  for (const [name, stamp] of [["createdAt", "created"], ["updatedAt", "updated"]] as const) {
    const own = findColumn(table, name);
    if (!own) columns.push({ name, type: "date", allowNull: false, stamp });
    else if (own.type === "date" && own.defaultValue === undefined) own.stamp = stamp;
  }
}

/** One for each unique field, and one for each set of fields whose `unique` is the same name. */
function uniqueIndexes(forms: Map<string, Partial<FieldOptions>>): Index[] {
  const groups = new Map<string | symbol, string[]>();
  for (const [field, { unique, type }] of forms) {
    const isUnique = typeof unique === "string" ? unique !== "" : unique || /^unique/i.test(type!);
    if (!isUnique) continue;
    const group = typeof unique === "string" ? unique : Symbol(field);
    groups.set(group, [...groups.get(group) ?? [], field]);
  }
  return Array.from(groups.values(), (fields) => ({ fields, unique: true }));
}

function indexFrom(given: NonNullable<TableOptions["indexes"]>[number]): Index {
  const { fields = [], unique } = isPlainObject(given)
    ? checkOptions("an index", given, ["fields", "unique"])
    : { fields: given, unique: false };
  return { fields: [fields].flat() as string[], unique: Boolean(unique) };
}

function checkIndex(table: TableModel, { fields }: Index): void {
  if (
    fields.length < 1 || fields.length > MAX_INDEX_FIELDS || new Set(fields).size < fields.length
  ) {
    fail(
      "INVALID_SCHEMA",
      `an index of ${table.name} has 1 to ${MAX_INDEX_FIELDS} different fields`,
    );
  }
  for (const { name, type, foreign } of fields.map((field) => columnOf(table, field))) {
    if (foreign || !["text", "json", "file"].includes(type)) continue;
    fail(
      "INVALID_SCHEMA",
      `${table.name}.${name} is of type ${type}, which cannot be a key, unique or indexed. Use string`,
    );
  }
}
