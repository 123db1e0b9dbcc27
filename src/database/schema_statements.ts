// The statements that make and extend a table, with what each engine needs of its own.
import { createHash } from "node:crypto";
import { auditTableName } from "./audit_log.ts";
import { type Catalog, forgetDefinitions, storeDefinition } from "./catalog.ts";
import type { Connection } from "./engines/engine.ts";
import { isKind } from "./errors.ts";
import { type Column, findColumn, type Index, keyOf, type TableModel } from "./model.ts";
import { defaultCell } from "./row_cells.ts";
import { id, ids, join, NOTHING, raw, type Sql, sql } from "./sql.ts";

function linkClause({ references }: Column): Sql {
  const { table, key, onDelete, onUpdate } = references!;
  const actions = raw(`ON DELETE ${onDelete} ON UPDATE ${onUpdate}`);
  return sql`REFERENCES ${id(table)} (${id(key)}) ${actions}`;
}

/** MySQL commits each step, so the definition goes first, and one statement makes the whole table. */
export async function createTable(
  connection: Connection,
  catalog: Catalog,
  table: TableModel,
): Promise<void> {
  const { name: engine, autoIncrement, columnType, tableOptions } = connection.dialect;
  const typeOf = ({ type, allowNull }: Column): string =>
    `${columnType(type)}${allowNull ? "" : " NOT NULL"}`;
  const key = keyOf(table).filter((column) => !column.autoIncrement).map(({ name }) => name);
  const links = table.columns.filter(({ references }) => references);
  const indexes = new Map(
    [...links.map(linkIndex), ...table.indexes].map((index) => [indexName(table, index), index]),
  );
  const parts = [
    ...table.columns.map((column) =>
      sql`${id(column.name)} ${raw(column.autoIncrement ? autoIncrement : typeOf(column))}`
    ),
    ...key.length > 0 ? [sql`PRIMARY KEY (${ids(key)})`] : [],
    ...links.map((column) => sql`FOREIGN KEY (${id(column.name)}) ${linkClause(column)}`),
  ];
  for (const [name, { unique, fields }] of engine === "mysql" ? indexes : []) {
    parts.push(sql`${raw(unique ? "UNIQUE " : "")}INDEX ${id(name)} (${ids(fields)})`);
  }
  await storeDefinition(connection, table);
  try {
    await connection.change(
      sql`CREATE TABLE ${id(table.name)} (${join(parts)})${raw(tableOptions)}`,
    );
  } catch (error) {
    if (engine === "mysql" && !isKind(error, "UNAVAILABLE")) {
      const log = auditTableName(table.name);
      const made = table.auditLog && !catalog.find(log) ? [log] : [];
      await connection.dropTables(made);
      await forgetDefinitions(connection, [table.name, ...made]);
    }
    throw error;
  }
  if (engine === "mysql") return;
  for (const index of indexes.values()) await createIndex(connection, table, index);
}

/** If MySQL is cut off between two steps, each field is whole or absent, and the same call finishes the rest. */
export async function extendTable(
  connection: Connection,
  existing: TableModel,
  table: TableModel,
): Promise<void> {
  const added = table.columns.slice(existing.columns.length);
  // The definition of a column counts only once the column exists.
  await storeDefinition(connection, { ...existing, columns: [...existing.columns, ...added] });
  for (const column of table.columns) {
    const old = findColumn(existing, column.name);
    const isNewLink = column.references && !old?.references;
    if (!old) await addColumn(connection, table, column);
    else if (isNewLink) await addLink(connection, existing, column);
    if (isNewLink) await createIndex(connection, table, linkIndex(column));
  }
  for (const index of table.indexes.slice(existing.indexes.length)) {
    await createIndex(connection, table, index);
  }
  await storeDefinition(connection, table);
}

function alter(connection: Connection, table: TableModel, change: Sql): Promise<number> {
  return connection.change(sql`ALTER TABLE ${id(table.name)} ${change}`);
}

/** SQLite cannot add NOT NULL without rebuilding the table, so there Gantry's own check holds that rule. */
async function addColumn(connection: Connection, table: TableModel, column: Column): Promise<void> {
  const { name: engine, columnType } = connection.dialect;
  const name = id(column.name);
  const add = sql`ADD COLUMN ${name} ${raw(columnType(column.type))}`;
  const filling = column.defaultValue === undefined
    ? undefined
    : defaultCell(table, column, new Date());
  const link = column.references ? sql` ${linkClause(column)}` : NOTHING;
  if (engine === "mysql") {
    const parts = [
      add,
      raw(column.allowNull ? "" : " NOT NULL"),
      filling === undefined ? NOTHING : sql` DEFAULT (${filling})`,
      column.references ? sql`, ADD FOREIGN KEY (${name})${link}` : NOTHING,
    ];
    await alter(connection, table, join(parts, ""));
    if (filling !== undefined) {
      await alter(connection, table, sql`ALTER COLUMN ${name} DROP DEFAULT`);
    }
    return;
  }
  await alter(connection, table, sql`${add}${link}`);
  if (filling !== undefined) {
    await connection.change(sql`UPDATE ${id(table.name)} SET ${name} = ${filling}`);
  }
  if (!column.allowNull && engine === "postgres") {
    await alter(connection, table, sql`ALTER COLUMN ${name} SET NOT NULL`);
  }
}

async function addLink(connection: Connection, table: TableModel, column: Column): Promise<void> {
  const name = id(column.name);
  if (connection.dialect.name !== "sqlite") {
    await alter(connection, table, sql`ADD FOREIGN KEY (${name}) ${linkClause(column)}`);
    return;
  }
  // SQLite takes a link only on a new column, which then takes the place of the old one.
  const fresh = { ...column, name: "_gantry_link", defaultValue: undefined };
  const indexes = table.indexes.filter(({ fields }) => fields.includes(column.name));
  await addColumn(connection, table, fresh);
  await connection.change(sql`UPDATE ${id(table.name)} SET ${id(fresh.name)} = ${name}`);
  for (const index of indexes) {
    await connection.change(sql`DROP INDEX IF EXISTS ${id(indexName(table, index))}`);
  }
  await alter(connection, table, sql`DROP COLUMN ${name}`);
  await alter(connection, table, sql`RENAME COLUMN ${id(fresh.name)} TO ${name}`);
  for (const index of indexes) await createIndex(connection, table, index);
}

function linkIndex({ name }: Column): Index {
  return { fields: [name], unique: false };
}

// The name shows in the engines' errors, so it says what it is about.
function indexName(table: TableModel, { fields, unique }: Index): string {
  const identity = JSON.stringify([table.name, fields, unique]);
  const digest = createHash("sha1").update(identity).digest("hex").slice(0, 8);
  const words = [table.name, ...fields].join("_").replace(/\W/g, "").slice(0, 50);
  return `${words}_${digest}`;
}

async function createIndex(connection: Connection, table: TableModel, index: Index): Promise<void> {
  const name = indexName(table, index);
  const isMysql = connection.dialect.name === "mysql";
  // MySQL has no IF NOT EXISTS here.
  const lookUp = sql`SHOW INDEX FROM ${id(table.name)} WHERE Key_name = ${name}`;
  if (isMysql && (await connection.query(lookUp)).length > 0) return;
  const create = raw(
    `CREATE ${index.unique ? "UNIQUE " : ""}INDEX${isMysql ? "" : " IF NOT EXISTS"}`,
  );
  await connection.change(sql`${create} ${id(name)} ON ${id(table.name)} (${ids(index.fields)})`);
}
