import { isDeepStrictEqual } from "node:util";
import { show } from "../../actors/errors.ts";
import type { Cell, RowOperation } from "../../actors/messages.ts";
import { auditDeletion, auditKeyChange, reachesAudit } from "./cascades.ts";
import type { Catalog } from "./catalog.ts";
import type { Connection } from "./engines/engine.ts";
import { DatabaseError, fail, isKind } from "./errors.ts";
import { addRows } from "./inserts.ts";
import {
  type Column,
  columnOf,
  isPlainObject,
  keyOf,
  optional,
  type Row,
  type TableModel,
} from "./model.ts";
import { relationBetween } from "./relations.ts";
import { cellOf, checkRow, fieldOf, keyFrom } from "./row_cells.ts";
import { id, join, raw, type Sql, sql } from "./sql.ts";
import { describeKey, TableAccess } from "./table_access.ts";
import { decode, encode, toJson } from "./values.ts";

/** Carries out an operation on a table, in the transaction that `connection` is in. */
export async function carryOut(
  connection: Connection,
  catalog: Catalog,
  name: string,
  operation: RowOperation,
): Promise<unknown> {
  const table = catalog.table(name);
  const access = new TableAccess(connection, catalog, table, operation.actorId);
  switch (operation.kind) {
    case "add":
      return await addRows(access, operation.rows);
    case "change": {
      const data = checkRow(table, operation.data);
      const key = keyFrom(table, operation.id);
      return await update(access, key, await access.lockRow(key), data, operation.patch);
    }
    case "upsert":
      return await upsert(access, checkRow(table, operation.data), operation.uniqueKey ?? null);
    case "delete":
      return await deleteRows(access, access.whereEqual(keyFrom(table, operation.id)));
    case "clear":
      return await deleteRows(access, raw("1 = 1"));
    case "associate":
      return await associate(access, operation);
  }
}

async function upsert(access: TableAccess, row: Row, uniqueKey: unknown): Promise<Row> {
  const { table } = access;
  const hasKey = keyOf(table).length > 0 &&
    keyOf(table).every(({ name }) => (fieldOf(row, name) ?? null) !== null);
  if (uniqueKey === null && !hasKey) return (await addRows(access, [row]))[0];
  const key = uniqueKey === null ? keyFrom(table, row) : checkRow(table, uniqueKey);
  const names = Object.keys(key).sort();
  if (names.length === 0 || names.some((name) => (key[name] ?? null) === null)) {
    fail("INVALID_VALUE", "uniqueKey needs a field, and a value for each");
  }
  // A row that does not exist yet cannot be locked, so its key is.
  const cells = names.map((name) => toJson(encode(table.name, columnOf(table, name), key[name])));
  await access.connection.lock(JSON.stringify([table.name, names, cells]));
  const [before, another] = await access.lockRows(access.whereEqual(key), { limit: 2 });
  if (another) {
    fail(
      "DUPLICATE",
      `several rows of ${table.name} have ${describeKey(key)}, so it is no unique key`,
    );
  }
  // As in a new row, a null for a part of the key means that it was left out.
  const given = Object.fromEntries(
    Object.entries(row).filter(([name, value]) =>
      value !== undefined && (value !== null || !columnOf(table, name).primaryKey)
    ),
  );
  if (!before) return (await addRows(access, [{ ...key, ...given }]))[0];
  // Both keys: a decimal one is rounded when it is read, and could then name another row.
  const both = { ...keyOf(table).length > 0 && keyFrom(table, before), ...key };
  return await update(access, both, before, given, false);
}

/** Changes the locked row `before`, which `key` names. */
async function update(
  access: TableAccess,
  key: Row,
  before: Row,
  data: Row,
  patch: boolean,
): Promise<Row> {
  const { table, connection } = access;
  const changes = changesTo(table, before, data, patch);
  if (changes.length === 0) return before;
  const expected = {
    ...before,
    ...Object.fromEntries(changes.map(([{ name, type }, cell]) => [name, decode(type, cell)])),
  };
  await auditKeyChange(access, before, expected);
  const assignments = join(changes.map(([{ name }, cell]) => sql`${id(name)} = ${cell}`));
  await connection.change(
    sql`UPDATE ${id(table.name)} SET ${assignments} WHERE ${access.whereEqual(key)}`,
  );
  const newKey = Object.fromEntries(Object.keys(key).map((name) => [name, expected[name]]));
  const after = await access.lockRow(newKey);
  await access.audit([{ before, after }]);
  return after;
}

/** A value that is as it was read is not written: the column may hold more digits than were read. */
function changesTo(table: TableModel, before: Row, data: Row, patch: boolean): [Column, Cell][] {
  return table.columns.flatMap((column): [Column, Cell][] => {
    if (column.stamp === "updated") return [[column, new Date()]];
    const [old, value] = [before[column.name], fieldOf(data, column.name)];
    if (value === undefined) return [];
    let cell = cellOf(table, column, value);
    if (patch && column.type === "json") cell = cellOf(table, column, merged(old, value));
    if (isDeepStrictEqual(decode(column.type, cell), old)) return [];
    if (!column.primaryKey) return [[column, cell]];
    return fail(
      "INVALID_VALUE",
      `the key ${table.name}.${column.name} of a row cannot be changed from ${show(toJson(old))}`,
    );
  });
}

/** `patch` laid over `base`. Objects are merged; anything else, null too, replaces what was there. */
function merged(base: unknown, patch: unknown): unknown {
  if (!isPlainObject(base) || !isPlainObject(patch)) return patch;
  const changes = Object.entries(patch)
    .filter(([, member]) => member !== undefined)
    .map(([key, member]) => [key, merged(fieldOf(base, key), member)]);
  return { ...base, ...Object.fromEntries(changes) };
}

async function deleteRows(access: TableAccess, where: Sql): Promise<number> {
  const { table, catalog, connection } = access;
  const logged = reachesAudit(catalog, table) ? await auditDeletion(access, where) : Infinity;
  const count = await connection.change(sql`DELETE FROM ${id(table.name)} WHERE ${where}`).catch(
    (cause) => {
      if (!isKind(cause, "REFERENCE")) throw cause;
      const holders = catalog.linksTo(table.name).filter(({ column }) =>
        column.references!.onDelete === "RESTRICT"
      );
      const who = holders.map((link) => link.table.name).join(" or ") || "another table";
      throw new DatabaseError(
        "REFERENCE",
        `rows of ${who} still point at what was to be deleted from ${table.name}`,
        { cause },
      );
    },
  );
  // A row that came after the others were logged would go without a trace.
  if (count > logged) {
    fail("CONFLICT", `rows were added to ${table.name} during the deletion. Try again`);
  }
  return count;
}

async function associate(
  near: TableAccess,
  { id: sourceId, target, targetIds, role }: RowOperation & { kind: "associate" },
): Promise<void> {
  const { catalog, table } = near;
  const { kind, from, to, through, table: other } = relationBetween(
    catalog,
    table.name,
    target,
    role,
  );
  if (kind === "parent" && targetIds.length !== 1) {
    fail("INVALID_VALUE", `a row of ${table.name} has one of ${target}, not ${targetIds.length}`);
  }
  const far = near.to(other);
  const sourceKey = keyFrom(table, sourceId);
  const source = await near.lockRow(sourceKey);
  for (const targetId of targetIds) {
    const targetKey = keyFrom(other, targetId);
    const row = await far.lockRow(targetKey);
    if (kind === "parent") await update(near, sourceKey, source, { [from]: row[to] }, false);
    else if (!through) await update(far, targetKey, row, { [to]: source[from] }, false);
    else {
      const junction = near.to(through.table);
      const link = { [through.from]: source[from], [through.to]: row[to] };
      if ((await junction.lockRows(junction.whereEqual(link))).length > 0) continue;
      await addRows(junction, [link]);
      await auditLink(near, source, other.name, row[to]);
      if (other !== table) await auditLink(far, row, table.name, source[from]);
    }
  }
}

/** Logs a new link as an update of a field that is named after the other table. */
function auditLink(access: TableAccess, row: Row, name: string, key: unknown): Promise<void> {
  const columns: Column[] = [...keyOf(access.table), optional(name, "json")];
  return access.to({ ...access.table, columns })
    .audit([{ before: { ...row, [name]: null }, after: { ...row, [name]: key } }]);
}
