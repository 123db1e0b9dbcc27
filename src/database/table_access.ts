import { show } from "../../actors/errors.ts";
import { audit, type Change } from "./audit_log.ts";
import type { Catalog } from "./catalog.ts";
import type { Connection } from "./engines/engine.ts";
import { fail } from "./errors.ts";
import { columnSql } from "./field_paths.ts";
import { columnOf, type Row, type TableModel } from "./model.ts";
import { id, join, raw, type Sql, sql } from "./sql.ts";
import { encode, rowDecoder, toJson } from "./values.ts";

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

  /** The condition that the fields of `values` have those values. */
  whereEqual(values: Row): Sql {
    const { table, connection: { dialect } } = this;
    const conditions = Object.entries(values).map(([name, value]) => {
      const column = columnOf(table, name);
      return sql`${dialect.comparable(id(name), column)} = ${encode(table.name, column, value)}`;
    });
    return join(conditions, " AND ");
  }

  /** Reads rows, and keeps others from changing them. An `exclusive` lock also keeps new children away. */
  async lockRows(where: Sql, { limit = 0, exclusive = false } = {}): Promise<Row[]> {
    const { table, connection: { dialect } } = this;
    const lock = exclusive && dialect.forUpdate ? " FOR UPDATE" : dialect.forUpdate;
    const tail = raw(`${limit ? ` LIMIT ${limit}` : ""}${lock}`);
    const columns = join(table.columns.map((column) => columnSql(dialect, { table, column })));
    const rows = await this.connection.query(
      sql`SELECT ${columns} FROM ${id(table.name)} WHERE ${where}${tail}`,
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
