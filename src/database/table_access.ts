import { show } from "../../actors/errors.ts";
import { audit, type Change } from "./audit_log.ts";
import type { Catalog } from "./catalog.ts";
import type { Connection } from "./engines/engine.ts";
import { fail } from "./errors.ts";
import type { Row, TableModel } from "./model.ts";
import { allColumns } from "./queries.ts";
import { whereEqual } from "./row_cells.ts";
import { id, raw, type Sql, sql } from "./sql.ts";
import { rowDecoder, toJson } from "./values.ts";

/** One table inside a transaction, on behalf of one actor: what every kind of write needs. */
export class TableAccess {
  constructor(
    readonly connection: Connection,
    readonly catalog: Catalog,
    readonly table: TableModel,
    readonly actorId: unknown,
  ) {}

  /** Another table in the same transaction. */
  to(table: TableModel): TableAccess {
    return new TableAccess(this.connection, this.catalog, table, this.actorId);
  }

  whereEqual(values: Row): Sql {
    return whereEqual(this.connection.dialect, this.table, values);
  }

  /** Reads rows, and keeps others from changing them. An `exclusive` lock also keeps new children away. */
  async lockRows(where: Sql, { limit = 0, exclusive = false } = {}): Promise<Row[]> {
    const { table, connection: { dialect } } = this;
    const lock = exclusive && dialect.forUpdate ? " FOR UPDATE" : dialect.forUpdate;
    const tail = raw(`${limit ? ` LIMIT ${limit}` : ""}${lock}`);
    const rows = await this.connection.query(
      sql`SELECT ${allColumns(dialect, table)} FROM ${id(table.name)} WHERE ${where}${tail}`,
    );
    return rows.map(rowDecoder(table.columns));
  }

  /** Locks the row with that key. It throws if there is none. */
  async lockRow(key: Row): Promise<Row> {
    return (await this.lockRows(this.whereEqual(key)))[0] ??
      fail("ROW_NOT_FOUND", `${this.table.name} has no row with ${describeKey(key)}`);
  }

  audit(changes: Iterable<Change>): Promise<void> {
    return audit(this.connection, this.table, changes, this.actorId);
  }
}

/** A key in words. */
export function describeKey(key: Row): string {
  return Object.entries(key).map(([name, value]) => `${name} ${show(toJson(value))}`).join(" and ");
}
