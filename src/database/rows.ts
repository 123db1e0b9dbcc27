import { asText } from "../../actors/errors.ts";
import type { RowOperation } from "../../actors/messages.ts";
import {
  type AuditEntry,
  type AuditOptions,
  type HistoryOptions,
  readAuditLog,
  readHistory,
} from "./audit_queries.ts";
import { fail } from "./errors.ts";
import { checkOptions, type Row } from "./model.ts";
import { type QueryOptions, readRows } from "./queries.ts";
import type { Work } from "./store.ts";

/** The options of every write. */
export interface WriteOptions {
  /** Who makes the change, for the audit log. */
  actorId?: string;
}

/** Where reads and writes go: to the database, or into a transaction. */
interface RowAccess {
  read<Result>(work: Work<Result>): Promise<Result>;
  write(table: string, operation: RowOperation): Promise<unknown>;
}

/** The reads and writes that a `Database` and its transactions share. Failures are `DatabaseError`s. */
export class Rows {
  readonly #access: RowAccess;

  /** A `Database` makes these. @ignore */
  constructor(access: RowAccess) {
    this.#access = access;
  }

  /** The rows of a table, or of several that the filter joins. */
  getTableData(table: string | readonly string[], options?: QueryOptions): Promise<Row[]> {
    return this.#access.read((connection, catalog) =>
      readRows(connection, catalog, table, options)
    );
  }

  /** The first row that matches, or null. */
  async findRow(table: string | readonly string[], options?: QueryOptions): Promise<Row | null> {
    if (Array.isArray(options)) {
      fail("INVALID_OPTION", "findRow takes { filter: […] }, not the filter alone");
    }
    return (await this.getTableData(table, { ...options, limit: 1 }))[0] ?? null;
  }

  /** Adds a row, and returns it as it is stored. */
  async addRow(table: string, data: Row, options?: WriteOptions): Promise<Row> {
    return (await this.addRows(table, [data], options))[0];
  }

  /** Adds all of the rows or none, and returns them as they are stored. */
  addRows(table: string, data: readonly Row[], options?: WriteOptions): Promise<Row[]> {
    return this.#write(table, { kind: "add", rows: data }, options);
  }

  /** Updates the row that has the primary key of `data`, or the values of `uniqueKey`, or else adds it. */
  upsertRow(
    table: string,
    data: Row,
    uniqueKey?: Row | null,
    options?: WriteOptions,
  ): Promise<Row> {
    return this.#write(table, { kind: "upsert", data, uniqueKey }, options);
  }

  /** Changes the given fields of the row with the key `id`. With `patch`, JSON is merged, not replaced. */
  changeRow(
    table: string,
    id: unknown,
    data: Row,
    options?: WriteOptions & { patch?: boolean },
  ): Promise<Row> {
    return this.#write(
      table,
      { kind: "change", id, data, patch: Boolean(options?.patch) },
      options,
      "patch",
    );
  }

  /** Changes the given fields of the row whose key is in `data`. JSON is replaced whole. */
  updateRow(table: string, data: Row, options?: WriteOptions): Promise<Row> {
    return this.#write(table, { kind: "change", id: data, data, patch: false }, options);
  }

  /** The same, but objects in JSON are merged, under a lock on the row. */
  patchRow(table: string, data: Row, options?: WriteOptions): Promise<Row> {
    return this.#write(table, { kind: "change", id: data, data, patch: true }, options);
  }

  /** Deletes a row, and says whether there was one. */
  async deleteRow(table: string, id: unknown, options?: WriteOptions): Promise<boolean> {
    return await this.#write<number>(table, { kind: "delete", id }, options) > 0;
  }

  /** Deletes every row, and says how many there were. */
  clearTable(table: string, options?: WriteOptions): Promise<number> {
    return this.#write(table, { kind: "clear" }, options);
  }

  /** Links a row to one or several of a related table. Links that exist stay. `role` picks among relations. */
  async associateRow(
    sourceTable: string,
    sourceId: unknown,
    targetTable: string,
    targetId: unknown,
    options?: WriteOptions & { role?: string },
  ): Promise<true> {
    const link = {
      id: sourceId,
      target: targetTable,
      targetIds: [targetId].flat(),
      role: options?.role,
    };
    await this.#write(sourceTable, { kind: "associate", ...link }, options, "role");
    return true;
  }

  /** The entries of a table's audit log, newest first. */
  getAuditLog(table: string, options?: AuditOptions): Promise<AuditEntry[]> {
    return this.#access.read((connection, catalog) =>
      readAuditLog(connection, catalog, table, options)
    );
  }

  /** One row as it was after each change, newest first, with `action`, `actorId` and `changedAt`. */
  getHistoricalData(table: string, options: HistoryOptions): Promise<Row[]> {
    return this.#access.read((connection, catalog) =>
      readHistory(connection, catalog, table, options)
    );
  }

  async #write<Result>(
    table: string,
    operation: RowOperation,
    options: WriteOptions | undefined,
    ...own: string[]
  ): Promise<Result> {
    const { actorId } = checkOptions("the write's options", options, ["actorId", ...own]);
    if (operation.kind === "add" && !Array.isArray(operation.rows)) {
      fail("INVALID_VALUE", `the rows for ${asText(table)} must be a list`);
    }
    return await this.#access.write(table, { ...operation, actorId }) as Result;
  }
}
