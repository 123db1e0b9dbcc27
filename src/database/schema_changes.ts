import { createHash } from "node:crypto";
import { auditModel, auditTableName } from "./audit_log.ts";
import { type Catalog, FORMATS, stamp } from "./catalog.ts";
import type { Connection } from "./engines/engine.ts";
import { fail, isKind } from "./errors.ts";
import { type Column, findColumn, type Index, keyOf, type TableModel } from "./model.ts";
import { defaultCell } from "./row_cells.ts";
import { id, ids, join, NOTHING, raw, type Sql, sql } from "./sql.ts";

/** Creates `wanted`, or adds to the table of that name whatever it lacks. It never drops or retypes. */
export async function applyModel(
  connection: Connection,
  catalog: Catalog,
  wanted: TableModel,
): Promise<void> {
  const existing = catalog.find(wanted.name);
  if (existing && existing.format !== wanted.format) {
    fail(
      "WRONG_FORMAT",
      `the table ${wanted.name} exists, and is not a table of ${
        wanted.format === "table" ? "rows" : wanted.format
      }. Choose another name`,
    );
  }
  if (!existing) checkCase("table", [...catalog.all, wanted]);
  const table = existing ? await planAdditions(connection, existing, wanted) : wanted;
  checkCase("field", table.columns);
  if (JSON.stringify(table) === JSON.stringify(existing)) return;
  if (table.auditLog && !existing?.auditLog) {
    keyOf(table).length > 0 ||
      fail("INVALID_SCHEMA", `${table.name} needs a primary key for an audit log`);
    await applyModel(connection, catalog, auditModel(table.name));
  }
  // MySQL commits each step, so the definition goes first: a table left half-made is then still ours.
  if (!existing) await stamp(connection, { ...table, indexes: [] });
  if (!existing) await createTable(connection, table);
  else {for (const column of table.columns) {
      await addColumn(connection, table, column, findColumn(existing, column.name));
    }}
  for (const index of table.indexes.slice(existing?.indexes.length)) {
    await createIndex(connection, table, index);
  }
  await stamp(connection, table);
}

/** Drops a table, its audit log and its junction tables. It refuses while another table points at it. */
export async function dropTable(
  connection: Connection,
  catalog: Catalog,
  name: string,
): Promise<void> {
  const links = catalog.linksTo(catalog.table(name).name).filter(({ table }) =>
    table.name !== name
  );
  const child = links.find(({ table }) => table.format !== "junction");
  if (child) {
    fail(
      "REFERENCE",
      `${child.table.name}.${child.column.name} points at ${name}. Delete ${child.table.name} first`,
    );
  }
  const log = catalog.find(auditTableName(name));
  const names = [
    ...new Set([
      ...links.map(({ table }) => table.name),
      name,
      ...log?.format === "audit" ? [log.name] : [],
    ]),
  ];
  await connection.dropTables(names);
  if (catalog.find(FORMATS)) {
    await connection.change(
      sql`DELETE FROM ${id(FORMATS)} WHERE ${connection.dialect.isIn(id("name"), "string", names)}`,
    );
  }
}

/** `existing` with what `wanted` adds. Everything that could refuse is checked here, before any change. */
async function planAdditions(
  connection: Connection,
  existing: TableModel,
  wanted: TableModel,
): Promise<TableModel> {
  const hasRows = async (where: Sql): Promise<boolean> =>
    (await connection.query(sql`SELECT 1 FROM ${id(existing.name)}${where} LIMIT 1`)).length > 0;
  const columns = [...existing.columns];
  for (const column of wanted.columns) {
    const refuse = (reason: string): never =>
      fail("INVALID_SCHEMA", `${existing.name}.${column.name} ${reason}`);
    const old = findColumn(existing, column.name);
    if (column.primaryKey && !old?.primaryKey) {
      refuse("cannot become the primary key of a table that exists");
    }
    if (!old) {
      const needsValue = !column.allowNull && column.defaultValue === undefined;
      if (needsValue && await hasRows(NOTHING)) {
        refuse("may not be null, but the table has rows. Give it a defaultValue, or allow null");
      }
      columns.push(column);
      continue;
    }
    if (!canServeAs(old, column)) {
      refuse(
        `is of type ${old.type}, and cannot become ${column.type}. Add a field of another name`,
      );
    }
    const [link, oldLink] = [column.references, old.references];
    if (link && oldLink && (link.table !== oldLink.table || link.onDelete !== oldLink.onDelete)) {
      refuse(
        `points at ${oldLink.table} with onDelete ${oldLink.onDelete} already, which cannot be changed`,
      );
    }
    if (
      old.allowNull && !column.allowNull && await hasRows(sql` WHERE ${id(column.name)} IS NULL`)
    ) {
      refuse("is null in some rows, so it must allow null. Fill them in first");
    }
    const { defaultValue = old.defaultValue } = column;
    columns[columns.indexOf(old)] = {
      ...old,
      allowNull: old.allowNull && column.allowNull,
      defaultValue,
      references: oldLink ?? link,
    };
  }
  const isKnown = (index: Index): boolean =>
    existing.indexes.some((old) => JSON.stringify(old) === JSON.stringify(index));
  const indexes = [...existing.indexes, ...wanted.indexes.filter((index) => !isKnown(index))];
  const order = (column: Column): Column => {
    const old = findColumn(existing, column.name);
    const isSame = old && old.allowNull === column.allowNull &&
      old.defaultValue === column.defaultValue && old.references === column.references;
    return isSame ? old : column;
  };
  return {
    ...existing,
    columns: columns.map(order),
    indexes,
    auditLog: existing.auditLog || wanted.auditLog,
  };
}

// A column that Gantry did not define says little of what it is for.
function canServeAs(old: Column, { type }: Column): boolean {
  return old.type === type || (old.type === "text" && (type === "string" || Boolean(old.foreign)));
}

// SQLite and MySQL ignore case in names and PostgreSQL does not, so no engine gets two that differ only in it.
function checkCase(what: string, named: readonly { name: string }[]): void {
  const last = named.at(-1)?.name.toLowerCase();
  const groups = Map.groupBy(named, ({ name }) => name.toLowerCase());
  const [one, other] =
    (what === "table" ? [groups.get(last!)!] : [...groups.values()]).find(({ length }) =>
      length > 1
    ) ?? [];
  if (other) {
    fail(
      "INVALID_SCHEMA",
      `the ${what} ${other.name} differs from ${one.name} only in letter case`,
    );
  }
}

function linkClause({ references }: Column): Sql {
  const { table, key, onDelete, onUpdate } = references!;
  return sql`REFERENCES ${id(table)} (${id(key)}) ON DELETE ${raw(onDelete)} ON UPDATE ${
    raw(onUpdate)
  }`;
}

async function createTable(connection: Connection, table: TableModel): Promise<void> {
  const { autoIncrement, columnType, tableOptions } = connection.dialect;
  const key = keyOf(table).filter((column) => !column.autoIncrement).map(({ name }) => name);
  const links = table.columns.filter(({ references }) => references);
  const parts = [
    ...table.columns.map((column) =>
      sql`${id(column.name)} ${
        raw(
          column.autoIncrement
            ? autoIncrement
            : `${columnType(column.type)}${column.allowNull ? "" : " NOT NULL"}`,
        )
      }`
    ),
    ...key.length > 0 ? [sql`PRIMARY KEY (${ids(key)})`] : [],
    ...links.map((column) => sql`FOREIGN KEY (${id(column.name)}) ${linkClause(column)}`),
  ];
  await connection.change(sql`CREATE TABLE ${id(table.name)} (${join(parts)})${raw(tableOptions)}`);
  for (const { name } of links) {
    await createIndex(connection, table, { fields: [name], unique: false });
  }
}

/** SQLite cannot add NOT NULL without rebuilding the table, so there Gantry's own check holds that rule. */
async function addColumn(
  connection: Connection,
  table: TableModel,
  column: Column,
  old: Column | undefined,
): Promise<void> {
  const { name: engine, columnType } = connection.dialect;
  const alter = (change: Sql): Promise<number> =>
    connection.change(sql`ALTER TABLE ${id(table.name)} ${change}`);
  const [name, type] = [id(column.name), raw(columnType(column.type))];
  const isNewLink = column.references && !old?.references;
  if (engine === "sqlite" && isNewLink) {
    // It takes a link only on a new column, which then takes the place of any old one.
    const fresh = id("_gantry_link");
    await alter(sql`ADD COLUMN ${fresh} ${type} ${linkClause(column)}`);
    if (old) await connection.change(sql`UPDATE ${id(table.name)} SET ${fresh} = ${name}`);
    if (old) await alter(sql`DROP COLUMN ${name}`);
    await alter(sql`RENAME COLUMN ${fresh} TO ${name}`);
  } else if (!old) {
    await alter(sql`ADD COLUMN ${name} ${type}`);
  }
  if (!old && column.defaultValue !== undefined) {
    await connection.change(
      sql`UPDATE ${id(table.name)} SET ${name} = ${defaultCell(table, column, new Date())!}`,
    );
  }
  if (!old && !column.allowNull && engine !== "sqlite") {
    await alter(
      engine === "mysql"
        ? sql`MODIFY ${name} ${type} NOT NULL`
        : sql`ALTER COLUMN ${name} SET NOT NULL`,
    );
  }
  if (!isNewLink) return;
  if (engine !== "sqlite") await alter(sql`ADD FOREIGN KEY (${name}) ${linkClause(column)}`);
  await createIndex(connection, table, { fields: [column.name], unique: false });
}

async function createIndex(
  connection: Connection,
  table: TableModel,
  { fields, unique }: Index,
): Promise<void> {
  const digest = createHash("sha1").update(JSON.stringify([table.name, fields, unique])).digest(
    "hex",
  ).slice(0, 8);
  // The name shows in the engines' errors, so it says what it is about.
  const name = `${[table.name, ...fields].join("_").replace(/\W/g, "").slice(0, 50)}_${digest}`;
  const isMysql = connection.dialect.name === "mysql";
  const create = raw(`CREATE ${unique ? "UNIQUE " : ""}INDEX${isMysql ? "" : " IF NOT EXISTS"}`);
  await connection.change(sql`${create} ${id(name)} ON ${id(table.name)} (${ids(fields)})`).catch(
    (error) => {
      if (!isMysql || !isKind(error, "DUPLICATE") || !error.message.includes("key name")) {
        throw error;
      }
    },
  );
}
