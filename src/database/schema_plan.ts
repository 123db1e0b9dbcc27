import { isDeepStrictEqual } from "node:util";
import type { Connection } from "./engines/engine.ts";
import { fail } from "./errors.ts";
import {
  type Column,
  columnOf,
  findColumn,
  type Index,
  type Reference,
  type TableModel,
} from "./model.ts";
import { defaultCell } from "./row_cells.ts";
import { id, ids, join, NOTHING, raw, type Sql, sql } from "./sql.ts";

/**
 * `existing` with what `wanted` adds. MySQL cannot undo a change of schema, so whatever the rows
 * could make fail is checked here, before any.
 */
export async function planAdditions(
  connection: Connection,
  existing: TableModel,
  wanted: TableModel,
): Promise<TableModel> {
  const table = { ...existing, columns: [...existing.columns], indexes: [...existing.indexes] };
  for (const column of wanted.columns) {
    const old = findColumn(existing, column.name);
    const planned = planColumn(existing, old, column);
    await checkRows(connection, existing, old, planned);
    if (old) table.columns[table.columns.indexOf(old)] = planned;
    else table.columns.push(planned);
  }
  for (const index of wanted.indexes) {
    if (table.indexes.some((known) => isDeepStrictEqual(known, index))) continue;
    if (index.unique) await checkUnique(connection, existing, table, index);
    table.indexes.push(index);
  }
  if (wanted.auditLog) table.auditLog = true;
  return table;
}

function planColumn(table: TableModel, old: Column | undefined, column: Column): Column {
  const refuse = (reason: string): never =>
    fail("INVALID_SCHEMA", `${table.name}.${column.name} ${reason}`);
  if (column.primaryKey && !old?.primaryKey) {
    refuse("cannot become the primary key of a table that exists");
  }
  if (!old) {
    if (table.format !== "table" && !column.allowNull) {
      refuse("must allow null, since recording leaves it empty");
    }
    return column;
  }
  if (!canServeAs(old, column)) {
    refuse(`is of type ${old.type}, and cannot become ${column.type}. Add a field of another name`);
  }
  if (column.autoIncrement && !old.autoIncrement) {
    refuse("cannot begin to count up in a table that exists");
  }
  const [link, oldLink] = [column.references, old.references];
  const parts: (keyof Reference)[] = ["table", "key", "onDelete"];
  if (!old.foreign) parts.push("onUpdate");
  if (link && oldLink && parts.some((part) => link[part] !== oldLink[part])) {
    const { table, key, onDelete, onUpdate } = oldLink;
    refuse(
      `points at ${table}.${key} with onDelete ${onDelete} and onUpdate ${onUpdate}, which cannot be changed`,
    );
  }
  // SQLite would have to replace the column, and lose what Gantry does not know of it.
  if (link && !oldLink && (old.foreign || old.primaryKey)) {
    refuse(
      "is a key or was not defined by Gantry, so it cannot become a link. Add a field of another name",
    );
  }
  const planned = { ...old };
  if (link && !oldLink) planned.references = link;
  if (column.defaultValue !== undefined) planned.defaultValue = column.defaultValue;
  planned.allowNull &&= column.allowNull;
  const actions = [planned.references?.onDelete, planned.references?.onUpdate];
  if (
    old.allowNull && !planned.allowNull &&
    (actions.includes("SET NULL") || table.format !== "table")
  ) {
    refuse("must allow null, since its link or recording sets it to that");
  }
  if (old.foreign && !isDeepStrictEqual(planned, old)) planned.amended = true;
  return planned;
}

// A column that Gantry did not define says little of what it is for.
function canServeAs(old: Column, { type }: Column): boolean {
  return old.type === type || (old.type === "text" && (type === "string" || Boolean(old.foreign)));
}

async function checkRows(
  connection: Connection,
  table: TableModel,
  old: Column | undefined,
  column: Column,
): Promise<void> {
  const where = `${table.name}.${column.name}`;
  const hasDefault = column.defaultValue !== undefined;
  if (!old && !column.allowNull && !hasDefault && await hasRows(connection, table, NOTHING)) {
    fail(
      "INVALID_SCHEMA",
      `${where} may not be null, but the table has rows. Give it a defaultValue, or allow null`,
    );
  }
  const own = id(table.name, column.name);
  if (
    old?.allowNull && !column.allowNull &&
    await hasRows(connection, table, sql` WHERE ${own} IS NULL`)
  ) {
    fail(
      "INVALID_SCHEMA",
      `${where} is null in some rows, so it must allow null. Fill them in first`,
    );
  }
  if (!column.references || old?.references || !(old || hasDefault)) return;
  const { table: parent, key } = column.references;
  const value = old ? own : sql`${defaultCell(table, column, new Date())!}`;
  const isOrphan = sql` WHERE ${old ? sql`${own} IS NOT NULL AND ` : NOTHING}NOT EXISTS
    (SELECT 1 FROM ${id(parent)} ${id("__parent")} WHERE ${id("__parent", key)} = ${value})`;
  if (await hasRows(connection, table, isOrphan)) {
    fail("REFERENCE", `${where} would point at rows that ${parent} does not have. Add those first`);
  }
}

async function checkUnique(
  connection: Connection,
  existing: TableModel,
  table: TableModel,
  { fields }: Index,
): Promise<void> {
  const old = fields.filter((name) => findColumn(existing, name));
  // A new field is the same in every row, and nulls never collide.
  if (
    fields.some((name) => !old.includes(name) && columnOf(table, name).defaultValue === undefined)
  ) return;
  const filled = join([raw("1 = 1"), ...old.map((name) => sql`${id(name)} IS NOT NULL`)], " AND ");
  const groups = old.length > 0 ? sql` GROUP BY ${ids(old)}` : NOTHING;
  const repeated = sql` WHERE ${filled}${groups} HAVING count(*) > 1`;
  if (await hasRows(connection, existing, repeated, "count(*)")) {
    const same = fields.join(" and ");
    fail(
      "DUPLICATE",
      `several rows of ${table.name} have the same ${same}, so that cannot be unique`,
    );
  }
}

async function hasRows(
  connection: Connection,
  table: TableModel,
  clauses: Sql,
  what = "1",
): Promise<boolean> {
  return (await connection.query(sql`SELECT ${raw(what)} FROM ${id(table.name)}${clauses} LIMIT 1`))
    .length > 0;
}
