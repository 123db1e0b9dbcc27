import { show } from "../../actors/errors.ts";
import { didYouMean } from "../text/suggest.ts";
import type { Dialect, JsonKind, JsonStep } from "./engines/engine.ts";
import { fail } from "./errors.ts";
import { type Column, columnNames, columnOf, findColumn, type TableModel } from "./model.ts";
import { id, join, type Sql, sql } from "./sql.ts";

/** A column, or a place inside one that holds JSON. */
export interface FieldPath {
  table: TableModel;
  column: Column;
  steps: JsonStep[];
}

const MAX_STEPS = 31;
/** What stands between two dots. In double quotes, it may hold dots itself. */
const PART = /\.("[^"]*"(?=\.|$)|[^.]*)/g;

/** Finds `name`, `table.name`, or either of them followed by a path into JSON. */
export function resolveField(tables: readonly TableModel[], text: unknown): FieldPath {
  if (typeof text !== "string" || text.includes("\0") || !text.isWellFormed()) {
    fail("INVALID_QUERY", `${show(text)} is not the name of a field`);
  }
  const parts = Array.from(`.${text}`.matchAll(PART), ([, part]) => part);
  const isOwnColumn = tables.length === 1 && findColumn(tables[0], parts[0])?.type === "json";
  const named = parts.length > 1 && !isOwnColumn
    ? tables.find(({ name }) => name === parts[0])
    : undefined;
  const [name, ...rest] = named ? parts.slice(1) : parts;
  const owners = named ? [named] : tables.filter((table) => findColumn(table, name));
  if (owners.length > 1) {
    fail("INVALID_QUERY", `several tables have a field ${name}. Write ${owners[0].name}.${name}`);
  }
  if (owners.length === 0 && tables.length > 1) {
    const hint = didYouMean(name, tables.flatMap((one) => [one.name, ...columnNames(one)]));
    fail("UNKNOWN_FIELD", `${show(name)} is no table or field of this query. ${hint}`);
  }
  const table = owners[0] ?? tables[0];
  const column = columnOf(table, name);
  if (rest.length > 0 && column.type !== "json") {
    fail(
      "INVALID_QUERY",
      `${table.name}.${name} is not JSON, so it has no ${show(rest.join("."))}`,
    );
  }
  if (rest.length > MAX_STEPS) {
    fail("INVALID_QUERY", `a path into JSON has at most ${MAX_STEPS} steps`);
  }
  return { table, column, steps: rest.map(stepOf) };
}

function stepOf(part: string): JsonStep {
  if (/^"[^"]*"$/.test(part)) return part.slice(1, -1);
  return /^(0|[1-9]\d{0,8})$/.test(part) ? Number(part) : part;
}

/** The column itself, as comparisons must see it. */
export function columnSql(
  dialect: Dialect,
  { table, column }: Pick<FieldPath, "table" | "column">,
): Sql {
  return dialect.comparable(id(table.name, column.name), column);
}

/** Whether the JSON at a path is of that kind. */
export function isKindSql(dialect: Dialect, field: FieldPath, kind: JsonKind): Sql {
  const column = columnSql(dialect, field);
  // Asked for the first element of what is no list, some engines give the thing itself.
  const lists = field.steps.flatMap((step, at) =>
    typeof step === "number" ? [dialect.isJsonKind(column, field.steps.slice(0, at), "array")] : []
  );
  return join([...lists, dialect.isJsonKind(column, field.steps, kind)], " AND ");
}

/** The JSON at a path as a plain value, and null unless it is of that kind. */
export function jsonSql(
  dialect: Dialect,
  field: FieldPath,
  kind: "number" | "string" | "boolean",
): Sql {
  const value = dialect.jsonValue(columnSql(dialect, field), field.steps, kind);
  return sql`(CASE WHEN ${isKindSql(dialect, field, kind)} THEN ${value} END)`;
}

/** What lies at `steps` in a value that has been read, or null. */
export function valueAt(value: unknown, steps: readonly JsonStep[]): unknown {
  return steps.reduce((parent: unknown, step) => {
    const fits = typeof parent === "object" && parent !== null &&
      Array.isArray(parent) === (typeof step === "number");
    return fits && Object.hasOwn(parent, step) ? (parent as Record<JsonStep, unknown>)[step] : null;
  }, value);
}
