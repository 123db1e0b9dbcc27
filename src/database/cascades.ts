// The database follows links by itself when a row goes or its key changes. This logs what it will do.
import { isDeepStrictEqual } from "node:util";
import type { Catalog } from "./catalog.ts";
import { columnSql } from "./field_paths.ts";
import { type Column, keyOf, type Row, type TableModel } from "./model.ts";
import { chunksOf, type Sql } from "./sql.ts";
import type { TableAccess } from "./table_access.ts";
import { encode, toJson } from "./values.ts";

const KEYS_AT_A_TIME = 10_000;

/** Whether a change in `table` can change a table that has an audit log. */
export function reachesAudit(
  catalog: Catalog,
  table: TableModel,
  seen = new Set<TableModel>(),
): boolean {
  if (table.auditLog) return true;
  seen.add(table);
  return catalog.linksTo(table.name).some(({ table: child }) =>
    !seen.has(child) && reachesAudit(catalog, child, seen)
  );
}

/** Logs the rows that are about to go, and those that go or lose a link with them. Returns how many match. */
export async function auditDeletion(access: TableAccess, where: Sql): Promise<number> {
  const gone = new Set<string>();
  const orphans: { child: TableAccess; column: Column; rows: Row[] }[] = [];
  const follow = async (parent: TableAccess, found: Row[]): Promise<void> => {
    const rows = found.filter((row) => !gone.has(identityOf(parent.table, row)));
    if (rows.length === 0) return;
    for (const row of rows) gone.add(identityOf(parent.table, row));
    await parent.audit(rows.map((before) => ({ before })));
    for (const { child, column } of auditedLinksTo(parent)) {
      const { onDelete } = column.references!;
      if (onDelete === "RESTRICT") continue;
      const children = await lockChildren(child, column, rows);
      if (onDelete === "CASCADE") await follow(child, children);
      else orphans.push({ child, column, rows: children });
    }
  };
  const matching = await access.lockRows(where, { exclusive: true });
  await follow(access, matching);
  for (const { child, column, rows } of orphans) {
    const staying = rows.filter((row) => !gone.has(identityOf(child.table, row)));
    await child.audit(
      staying.map((before) => ({ before, after: { ...before, [column.name]: null } })),
    );
  }
  return matching.length;
}

/** Logs the rows that will follow when a field that they point at changes. */
export async function auditKeyChange(
  parent: TableAccess,
  before: Row,
  after: Row,
  path: Column[] = [],
): Promise<void> {
  for (const { child, column } of auditedLinksTo(parent)) {
    const { key, onUpdate } = column.references!;
    if (
      onUpdate === "RESTRICT" || path.includes(column) || isDeepStrictEqual(before[key], after[key])
    ) continue;
    await parent.lockRows(parent.whereEqual({ [key]: before[key] }), { exclusive: true });
    for (const row of await lockChildren(child, column, [before])) {
      const changed = { ...row, [column.name]: onUpdate === "CASCADE" ? after[key] : null };
      await child.audit([{ before: row, after: changed }]);
      await auditKeyChange(child, row, changed, [...path, column]);
    }
  }
}

function auditedLinksTo(parent: TableAccess): { child: TableAccess; column: Column }[] {
  return parent.catalog.linksTo(parent.table.name)
    .filter(({ table }) => reachesAudit(parent.catalog, table))
    .map(({ table, column }) => ({ child: parent.to(table), column }));
}

async function lockChildren(child: TableAccess, column: Column, parents: Row[]): Promise<Row[]> {
  const { table, connection: { dialect } } = child;
  const keys = parents
    .map((row) => encode(table.name, column, row[column.references!.key]))
    .filter((cell) => cell !== null);
  const found: Row[][] = [];
  for (const some of chunksOf(keys, KEYS_AT_A_TIME)) {
    const pointing = dialect.isIn(columnSql(dialect, { table, column }), column.type, some);
    found.push(await child.lockRows(pointing, { exclusive: true }));
  }
  return found.flat();
}

function identityOf(table: TableModel, row: Row): string {
  const key = keyOf(table);
  return JSON.stringify([
    table.name,
    toJson(key.length > 0 ? key.map(({ name }) => row[name]) : row),
  ]);
}
