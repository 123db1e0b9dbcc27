import { Buffer } from "node:buffer";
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
  type Reference,
  type ReferenceAction,
  soleKeyOf,
  type TableModel,
} from "./model.ts";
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
/** In bytes. PostgreSQL cuts longer names, and a table's must leave room for `AuditLog`. */
const MAX_NAME = { field: 63, table: 55 };

const SYSTEM_COLUMNS =
  /^([xc]m(in|ax)|ctid|tableoid|(db_(row_id|trx_id|roll_ptr)|DB_(ROW_ID|TRX_ID|ROLL_PTR)))$/;

const TYPES = new Map<string, ColumnType>([
  ...(["string", "text", "integer", "number", "boolean", "date", "json", "file"] as const).map((
    type,
  ) => [type, type] as const),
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

/** Throws unless `name` can name a table or field on every engine. */
export function checkName(what: "table" | "field", name: unknown): string {
  const isSound = typeof name === "string" && name !== "" &&
    Buffer.byteLength(name) <= MAX_NAME[what] &&
    !/[.\p{Cc}\p{Cs}\u{10000}-\u{10ffff}]|^\s|\s$|^(__|_gantry_|sqlite_|pg_)/iu.test(name);
  if (isSound && what === "field" && SYSTEM_COLUMNS.test(name)) {
    fail(
      "INVALID_SCHEMA",
      `${show(name)} cannot name a field: a database server keeps it for itself`,
    );
  }
  if (isSound) return name;
  const rules = `up to ${
    MAX_NAME[what]
  } bytes, no dot, no space at either end, and no leading __, pg_ or sqlite_`;
  return fail("INVALID_SCHEMA", `${show(name)} cannot name a ${what}: a name has ${rules}`);
}

/** What a definition asks for. A table that is new also gets its `id`, `createdAt` and `updatedAt`. */
export function modelOf(
  catalog: Catalog,
  name: string,
  fields: Fields,
  given?: TableOptions,
): TableModel {
  const options = checkOptions("a table's options", given, ["auditLog", "trackHistory", "indexes"]);
  if (!isPlainObject(fields)) {
    fail("INVALID_SCHEMA", `the fields of ${name} must be an object, not ${show(fields)}`);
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
  const longForms = Object.entries(fields).map(([field, form]) =>
    [
      field,
      checkOptions(
        `the field ${field}`,
        typeof form === "string" ? { type: form } : form,
        FIELD_KEYS,
      ),
    ] as const
  );
  const uniques = new Map<unknown, string[]>();
  for (const [field, form] of longForms) {
    table.columns.push(
      columnFrom(
        name,
        existing && findColumn(existing, field) ? field : checkName("field", field),
        form,
      ),
    );
    const group = typeof form.unique === "string"
      ? form.unique
      : form.unique || /^unique/i.test(form.type!)
      ? Symbol()
      : undefined;
    if (group) uniques.set(group, [...uniques.get(group) ?? [], field]);
  }
  if (!existing) addStandardColumns(table);
  const whole = {
    ...table,
    columns: [...existing?.columns ?? [], ...table.columns],
    indexes: existing?.indexes ?? [],
  };
  for (const [field, form] of longForms) {
    const column = columnOf(table, field);
    if (form.references !== undefined) {
      column.references = referenceFrom(catalog, whole, column, form);
    } else if (form.onDelete ?? form.onUpdate) {
      fail("INVALID_SCHEMA", `${name}.${field} has an action, but no references`);
    }
  }
  table.indexes = [...uniques.values()].map((fields): Index => ({ fields, unique: true }))
    .concat([options.indexes ?? []].flat().map(indexFrom));
  for (const index of table.indexes) checkIndex(whole, index);
  return table;
}

function columnFrom(table: string, name: string, form: Partial<FieldOptions>): Column {
  const written = asText(form.type).toLowerCase();
  const type = TYPES.get(written) ??
    fail(
      "INVALID_SCHEMA",
      `${table}.${name} has no known type: ${show(form.type)}. ${
        didYouMean(written, [...TYPES.keys()])
      }`,
    );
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
  const key = columns.filter(({ primaryKey }) => primaryKey);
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

function referenceFrom(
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
    return fail(
      "INVALID_SCHEMA",
      `the action of ${where} must be CASCADE, RESTRICT, or SET NULL if it may be null; not ${
        show(given)
      }`,
    );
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

function indexFrom(given: NonNullable<TableOptions["indexes"]>[number]): Index {
  const { fields = [], unique } = isPlainObject(given)
    ? checkOptions("an index", given, ["fields", "unique"])
    : { fields: given, unique: false };
  return { fields: [fields].flat() as string[], unique: Boolean(unique) };
}

function checkIndex(table: TableModel, { fields }: Index): void {
  if (fields.length < 1 || fields.length > 16 || new Set(fields).size < fields.length) {
    fail("INVALID_SCHEMA", `an index of ${table.name} has 1 to 16 different fields`);
  }
  for (const { name, type, foreign } of fields.map((field) => columnOf(table, field))) {
    if (foreign || !["text", "json", "file"].includes(type)) continue;
    fail(
      "INVALID_SCHEMA",
      `${table.name}.${name} is of type ${type}, which cannot be a key, unique or indexed. Use string`,
    );
  }
}
