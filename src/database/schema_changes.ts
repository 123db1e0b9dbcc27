import { isDeepStrictEqual } from "node:util";
import { auditModel, auditTableName } from "./audit_log.ts";
import { type Catalog, forgetDefinitions, FORMATS } from "./catalog.ts";
import type { Connection } from "./engines/engine.ts";
import { fail } from "./errors.ts";
import { keyOf, type TableModel } from "./model.ts";
import { planAdditions } from "./schema_plan.ts";
import { createTable, extendTable } from "./schema_statements.ts";

/** Creates `wanted`, or adds to the table of that name whatever it lacks. It never drops or retypes. */
export async function applyModel(
  connection: Connection,
  catalog: Catalog,
  wanted: TableModel,
): Promise<void> {
  const existing = catalog.find(wanted.name);
  if (existing && existing.format !== wanted.format) {
    const content = wanted.format === "table" ? "rows" : wanted.format;
    fail(
      "WRONG_FORMAT",
      `the table ${wanted.name} exists, and is not a table of ${content}. Choose another name`,
    );
  }
  if (!existing) {
    checkCase("table", [
      ...catalog.all.filter(({ name }) => name.toLowerCase() === wanted.name.toLowerCase()),
      wanted,
    ]);
  }
  const table = existing ? await planAdditions(connection, existing, wanted) : wanted;
  checkCase("field", table.columns);
  if (isDeepStrictEqual(table, existing)) return;
  if (table.auditLog && !existing?.auditLog) {
    if (keyOf(table).length === 0 || table.format !== "table") {
      fail(
        "INVALID_SCHEMA",
        `${table.name} can have no audit log: that needs a primary key, and no recorded samples`,
      );
    }
    await applyModel(connection, catalog, auditModel(table.name));
  }
  if (existing) await extendTable(connection, existing, table);
  else await createTable(connection, catalog, table);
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
  if (catalog.find(FORMATS)) await forgetDefinitions(connection, names);
}

// SQLite and MySQL ignore case in names and PostgreSQL does not, so no engine gets two that differ only in it.
function checkCase(what: string, named: readonly { name: string }[]): void {
  const groups = Map.groupBy(named, ({ name }) => name.toLowerCase());
  const [one, other] = groups.values().find(({ length }) => length > 1) ?? [];
  if (other) {
    fail(
      "INVALID_SCHEMA",
      `the ${what} ${other.name} differs from ${one.name} only in letter case`,
    );
  }
}
