import { show } from "../../actors/errors.ts";
import type { Cell, RowOperation } from "../../actors/messages.ts";
import { audit, type Change } from "./audit_log.ts";
import type { Catalog } from "./catalog.ts";
import type { Connection } from "./engines/engine.ts";
import { DatabaseError, fail, isKind } from "./errors.ts";
import { columnSql } from "./field_paths.ts";
import { type Column, columnOf, keyOf, type Row, soleKeyOf, type TableModel } from "./model.ts";
import { allColumns } from "./queries.ts";
import { relationBetween } from "./relations.ts";
import { cellOf, checkRow, defaultCell, fieldOf, keyFrom, whereEqual } from "./row_cells.ts";
import { chunksOf, id, join, raw, type Sql, sql } from "./sql.ts";
import { decode, encode, merged, rowDecoder, toJson } from "./values.ts";

/** How many rows are checked and sent at a time, so that the database works while the next are made. */
const BATCH = 10_000;

/** Carries out row operations on one table, inside a transaction. */
export class Writer {
  constructor(
    readonly connection: Connection,
    readonly catalog: Catalog,
    readonly table: TableModel,
    readonly actorId: unknown,
  ) {}

  apply(operation: RowOperation): Promise<unknown> {
    switch (operation.kind) {
      case "add":
        return this.#add(operation.rows);
      case "change":
        return this.#change(keyFrom(this.table, operation.id), operation.data, operation.patch);
      case "upsert":
        return this.#upsert(operation.data, operation.uniqueKey);
      case "delete":
        return this.#delete(
          whereEqual(this.connection.dialect, this.table, keyFrom(this.table, operation.id)),
        );
      case "clear":
        return this.#delete(raw("1 = 1"));
      case "associate":
        return this.#associate(operation);
    }
  }

  async #add(given: readonly unknown[]): Promise<Row[]> {
    const { table, connection } = this;
    const known = new Set(table.columns.map(({ name }) => name));
    const decodeRow = rowDecoder(table.columns);
    const now = new Date();
    const cellsOf = (data: unknown, index: number): (Cell | undefined)[] => {
      try {
        const row = checkRow(table, data, known);
        return table.columns.map((column) => {
          const value = fieldOf(row, column.name);
          const isLeftOut = value === undefined || (value === null && column.primaryKey);
          return isLeftOut ? defaultCell(table, column, now) : cellOf(table, column, value);
        });
      } catch (error) {
        if (given.length === 1 || !(error instanceof DatabaseError)) throw error;
        throw new DatabaseError(error.code, `row ${index + 1}: ${error.message}`);
      }
    };
    // Where Gantry knows every cell, it knows the stored row without asking for it.
    const isAllKnown = table.columns.every(({ foreign, autoIncrement }) =>
      !foreign && !autoIncrement
    );
    const stored: Row[] = [];
    let sending: Promise<void> = Promise.resolve();
    try {
      for (let first = 0; first < given.length; first += BATCH) {
        const rows = Array.from(
          given.slice(first, first + BATCH),
          (data, index) => cellsOf(data, first + index),
        );
        await sending;
        if (isAllKnown) {
          (sending = connection.insert(table.name, [...known], rows as Cell[][])).catch(() => {});
        }
        for (const cells of isAllKnown ? rows as Cell[][] : await this.#insertReturning(rows)) {
          stored.push(decodeRow(cells));
        }
      }
    } finally {
      await sending;
    }
    await this.#audit(stored.values().map((after) => ({ after })));
    return stored;
  }

  /** Each run of rows that leave the same columns to the database is one statement. */
  async #insertReturning(rows: (Cell | undefined)[][]): Promise<Cell[][]> {
    const stored: Cell[][][] = [];
    for (let at = 0; at < rows.length;) {
      const isGiven = rows[at].map((cell) => cell !== undefined);
      const run: Cell[][] = [];
      while (
        at < rows.length && rows[at].every((cell, index) => (cell !== undefined) === isGiven[index])
      ) {
        run.push(rows[at++].filter((cell) => cell !== undefined));
      }
      const columns = this.table.columns.filter((_, index) => isGiven[index]).map(({ name }) =>
        name
      );
      stored.push(await this.connection.insertReturning(this.table, columns, run));
    }
    return stored.flat();
  }

  async #change(key: Row, data: unknown, patch: boolean): Promise<Row> {
    checkRow(this.table, data);
    const [before] = await this.#lockRows(this.#whereEqual(key));
    return await this.#update(before ?? this.#missing(key), data as Row, patch);
  }

  async #upsert(data: unknown, uniqueKey: unknown): Promise<Row> {
    const { table } = this;
    const row = checkRow(table, data);
    const hasKey = keyOf(table).length > 0 &&
      keyOf(table).every(({ name }) => (fieldOf(row, name) ?? null) !== null);
    if ((uniqueKey ?? null) === null && !hasKey) return (await this.#add([row]))[0];
    const key = (uniqueKey ?? null) === null ? keyFrom(table, row) : checkRow(table, uniqueKey);
    const parts = Object.entries(key).sort(([a], [b]) => a < b ? -1 : 1);
    if (parts.length === 0 || parts.some(([, value]) => (value ?? null) === null)) {
      fail("INVALID_VALUE", "uniqueKey needs a field, and a value for each");
    }
    // A row that does not exist yet cannot be locked, so its key is.
    const identity = parts.map((
      [name, value],
    ) => [name, toJson(encode(table.name, columnOf(table, name), value))]);
    await this.connection.lock(JSON.stringify([table.name, identity]));
    const [before, another] = await this.#lockRows(this.#whereEqual(key), 2);
    if (another) {
      fail(
        "DUPLICATE",
        `several rows of ${table.name} have ${describe(key)}, so it is no unique key`,
      );
    }
    if (before) return await this.#update(before, row, false);
    const given = Object.entries(row).filter(([, value]) => value !== undefined);
    return (await this.#add([{ ...key, ...Object.fromEntries(given) }]))[0];
  }

  async #update(before: Row, data: Row, patch: boolean): Promise<Row> {
    const { table } = this;
    const changes = table.columns.flatMap((column): [Column, Cell][] => {
      const value = fieldOf(data, column.name);
      if (column.stamp === "updated") return [[column, new Date()]];
      if (value === undefined) return [];
      const cell = cellOf(table, column, value);
      if (!column.primaryKey) {
        return [[
          column,
          patch && column.type === "json"
            ? cellOf(table, column, merged(before[column.name], value))
            : cell,
        ]];
      }
      if (toJson(decode(column.type, cell)) === toJson(before[column.name])) return [];
      return fail(
        "INVALID_VALUE",
        `the key ${table.name}.${column.name} of a row cannot be changed from ${
          show(toJson(before[column.name]))
        }`,
      );
    });
    if (changes.length === 0) return before;
    const where = this.#whereEqual(keyFrom(table, before));
    await this.connection.change(
      sql`UPDATE ${id(table.name)} SET ${
        join(changes.map(([{ name }, cell]) => sql`${id(name)} = ${cell}`))
      } WHERE ${where}`,
    );
    const [after] = await this.#lockRows(where);
    await this.#audit([{ before, after }]);
    return after;
  }

  async #delete(where: Sql): Promise<number> {
    await this.#auditDeletion(where, new Set());
    return await this.connection.change(sql`DELETE FROM ${id(this.table.name)} WHERE ${where}`)
      .catch((error) => {
        if (!isKind(error, "REFERENCE")) throw error;
        const holders = this.catalog.linksTo(this.table.name).filter(({ column }) =>
          column.references!.onDelete === "RESTRICT"
        );
        const who = holders.map(({ table }) => table.name).join(" or ") || "another table";
        throw new DatabaseError(
          "REFERENCE",
          `rows of ${who} still point at what was to be deleted from ${this.table.name}`,
          { cause: error },
        );
      });
  }

  /** Logs the rows that are about to go, and what the database will do to those that point at them. */
  async #auditDeletion(where: Sql, seen: Set<string>): Promise<void> {
    const { table, catalog, connection } = this;
    if (!reachesAudit(catalog, table, new Set())) return;
    const isNew = (row: Row): boolean =>
      seen.size <
        seen.add(JSON.stringify([table.name, toJson(keyOf(table).map(({ name }) => row[name]))]))
          .size;
    const rows = (await this.#lockRows(where)).filter(isNew);
    await this.#audit(rows.map((before) => ({ before })));
    for (const { table: child, column } of catalog.linksTo(table.name)) {
      const { key, onDelete } = column.references!;
      const writer = new Writer(connection, catalog, child, this.actorId);
      for (
        const keys of chunksOf(
          rows.map((row) => encode(child.name, column, row[key])).filter((cell) => cell !== null),
          BATCH,
        )
      ) {
        const pointing = connection.dialect.isIn(
          columnSql(connection.dialect, { table: child, column }),
          column.type,
          keys,
        );
        if (onDelete === "CASCADE") await writer.#auditDeletion(pointing, seen);
        if (onDelete !== "SET NULL" || !child.auditLog) continue;
        const orphans = (await writer.#lockRows(pointing)).filter((row) =>
          child !== table || !rows.some((gone) => gone[key] === row[key])
        );
        await writer.#audit(
          orphans.map((before) => ({ before, after: { ...before, [column.name]: null } })),
        );
      }
    }
  }

  async #associate(
    { id: sourceId, target, targetIds, role }: RowOperation & { kind: "associate" },
  ): Promise<void> {
    const { connection, catalog, table } = this;
    const { kind, from, to, through, table: other } = relationBetween(
      catalog,
      table.name,
      target,
      role,
    );
    const far = new Writer(connection, catalog, other, this.actorId);
    if (kind === "parent" && targetIds.length !== 1) {
      fail("INVALID_VALUE", `a row of ${table.name} has one of ${target}, not ${targetIds.length}`);
    }
    const source = await this.#existing(sourceId);
    for (const targetId of targetIds) {
      const row = await far.#existing(targetId);
      if (kind === "parent") await this.#update(source, { [from]: row[to] }, false);
      else if (!through) await far.#update(row, { [to]: source[from] }, false);
      else {
        const junction = new Writer(connection, catalog, through.table, this.actorId);
        const link = { [through.from]: source[from], [through.to]: row[to] };
        if ((await junction.#lockRows(junction.#whereEqual(link))).length > 0) continue;
        await junction.#add([link]);
        await this.#auditLink(source, other, row[to]);
      }
    }
  }

  #auditLink(source: Row, other: TableModel, key: unknown): Promise<void> {
    const columns = [
      { ...soleKeyOf(this.table) },
      { name: other.name, type: "json", allowNull: true } as const,
    ];
    const change = {
      before: { ...source, [other.name]: null },
      after: { ...source, [other.name]: key },
    };
    return audit(this.connection, { ...this.table, columns }, [change], this.actorId);
  }

  async #existing(given: unknown): Promise<Row> {
    const key = keyFrom(this.table, given);
    return (await this.#lockRows(this.#whereEqual(key)))[0] ?? this.#missing(key);
  }

  async #lockRows(where: Sql, limit?: number): Promise<Row[]> {
    const { table, connection: { dialect } } = this;
    const tail = raw(`${limit ? ` LIMIT ${limit}` : ""}${dialect.forUpdate}`);
    const rows = await this.connection.query(
      sql`SELECT ${allColumns(dialect, table)} FROM ${id(table.name)} WHERE ${where}${tail}`,
    );
    return rows.map(rowDecoder(table.columns));
  }

  #whereEqual(values: Row): Sql {
    return whereEqual(this.connection.dialect, this.table, values);
  }

  #audit(changes: Iterable<Change>): Promise<void> {
    return audit(this.connection, this.table, changes, this.actorId);
  }

  #missing(key: Row): never {
    return fail("ROW_NOT_FOUND", `${this.table.name} has no row with ${describe(key)}`);
  }
}

function describe(key: Row): string {
  return Object.entries(key).map(([name, value]) => `${name} ${show(toJson(value))}`).join(" and ");
}

/** Whether deleting from `table` can change a table that has an audit log. */
function reachesAudit(catalog: Catalog, table: TableModel, seen: Set<TableModel>): boolean {
  if (table.auditLog) return true;
  seen.add(table);
  return catalog.linksTo(table.name).some(({ table: child }) =>
    !seen.has(child) && reachesAudit(catalog, child, seen)
  );
}
