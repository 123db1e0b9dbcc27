import { show } from "../../actors/errors.ts";
import type { Dialect } from "./engines/engine.ts";
import { fail } from "./errors.ts";
import { columnSql, type FieldPath, jsonSql, resolveField } from "./field_paths.ts";
import { keyOf, type TableModel } from "./model.ts";
import { id, join, NOTHING, type Sql, sql } from "./sql.ts";

/** A field, `[field, "ASC" or "DESC"]`, or a list of those pairs. */
export type Order = string | readonly string[] | readonly (readonly string[])[];

interface Term {
  field: FieldPath;
  descending: boolean;
}

const MAX_TERMS = 16;

/** ORDER BY. The primary keys come last, so that every engine gives one order and pages never overlap. */
export function orderClause(dialect: Dialect, tables: readonly TableModel[], order?: Order): Sql {
  const list = [order ?? []].flat() as unknown[];
  const written = typeof list[0] === "string" ? [list] : list;
  if (written.length > MAX_TERMS) fail("INVALID_QUERY", `an order has at most ${MAX_TERMS} fields`);
  const terms = written.map((term) => termOf(tables, term));
  // In the direction of the last field, so that one pass over an index serves both.
  const descending = terms.at(-1)?.descending ?? false;
  const clauses = [
    ...terms.flatMap((term) => clausesOf(dialect, term)),
    ...tables.flatMap((table) =>
      keyOf(table).map(({ name }) => dialect.orderBy(id(table.name, name), descending, false))
    ),
  ];
  return clauses.length > 0 ? sql` ORDER BY ${join(clauses)}` : NOTHING;
}

function termOf(tables: readonly TableModel[], written: unknown): Term {
  const [name, direction = "ASC", ...extra] = [written].flat();
  const shape = 'an order is [field, "ASC" or "DESC"], or a list of those';
  if (extra.length > 0) fail("INVALID_QUERY", `${shape}, not ${show(written)}`);
  if (typeof direction !== "string" || !/^(asc|desc)$/i.test(direction)) {
    fail("INVALID_QUERY", `${shape}; ${show(direction)} is no direction`);
  }
  return { field: resolveField(tables, name), descending: direction.toUpperCase() === "DESC" };
}

function clausesOf(dialect: Dialect, { field, descending }: Term): Sql[] {
  const { name, type, allowNull } = field.column;
  if (type === "file") {
    fail("INVALID_QUERY", `${field.table.name}.${name} is a file, and has no order`);
  }
  if (type !== "json") return [dialect.orderBy(columnSql(dialect, field), descending, allowNull)];
  return (["number", "string", "boolean"] as const).map((kind) =>
    dialect.orderBy(jsonSql(dialect, field, kind), descending, true)
  );
}
