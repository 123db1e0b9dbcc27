import type { Catalog } from "./catalog.ts";
import { type Fields, modelOf, type TableOptions } from "./definitions.ts";
import { inferFields } from "./inference.ts";
import {
  type Column,
  columnNames,
  findColumn,
  isPlainObject,
  type Row,
  type TableModel,
} from "./model.ts";
import { type DatabaseOptions, settingsOf } from "./options.ts";
import { type QueryOptions, streamRows } from "./queries.ts";
import { hasOneModel, junctionModel } from "./relations.ts";
import { Rows, type WriteOptions } from "./rows.ts";
import { applyModel, dropTable } from "./schema_changes.ts";
import { raw } from "./sql.ts";
import { Store } from "./store.ts";
import { inTransaction, OpenTransaction } from "./transactions.ts";
import { carryOut } from "./writes.ts";

/** The reads and writes of one transaction. */
export type Transaction = Rows;

/** One field, as {@link Database.getTableSchema} describes it. */
export interface FieldSchema
  extends Pick<Column, "type" | "allowNull" | "defaultValue" | "references"> {
  /** Whether it is in the primary key. */
  primaryKey: boolean;
  /** Whether it counts up by itself. */
  autoIncrement: boolean;
  /** True, false, or the fields of the composite key that it is in. */
  unique: boolean | string[];
}

/**
 * A SQLite, PostgreSQL or MySQL database. One call gives one result on all three.
 *
 * @example
 * ```ts ignore
 * await using db = await Database.create({ dialect: "sqlite", storage: "plant.db" });
 * await db.defineTable("orders", { number: "uniquestring", total: "number" });
 * await db.addRow("orders", { number: "A-1", total: 150 });
 * ```
 */
export class Database extends Rows implements AsyncDisposable {
  readonly #store: Store;

  /** Use {@link create}. @ignore */
  constructor(store: Store) {
    super(store);
    this.#store = store;
  }

  /** Connects, and learns the tables. It rejects if the database cannot be reached now. */
  static async create(options: DatabaseOptions | string): Promise<Database> {
    const store = await Store.open(settingsOf(options));
    await store.catalog().catch((error) => store.close().then(() => Promise.reject(error)));
    return new Database(store);
  }

  /** Whether the database answers now. */
  isConnected(): Promise<boolean> {
    return this.#store.ping().then(() => true, () => false);
  }

  /** The names of the tables, without junction tables, audit logs and Gantry's own. */
  getAllTables(): Promise<string[]> {
    return this.#store.track(async () => (await this.#store.reload()).visible);
  }

  /** Drops every table, also those that Gantry did not create. */
  async reset(): Promise<true> {
    await this.#store.alter((connection, catalog) =>
      connection.dropTables(catalog.all.map(({ name }) => name))
    );
    return true;
  }

  /** Creates a table, or adds the fields, indexes and audit log that it lacks. It never drops or retypes. */
  defineTable(name: string, fields: Fields, options?: TableOptions): Promise<true> {
    return this.#apply((catalog) => modelOf(catalog, name, fields, options));
  }

  /** The fields of a table, by name. */
  getTableSchema(name: string): Promise<Record<string, FieldSchema>> {
    return this.#store.withCatalog((catalog) => Promise.resolve(schemaOf(catalog.table(name))));
  }

  /** Drops a table with its audit log and its links. It refuses while another table points at it. */
  async deleteTable(name: string): Promise<true> {
    await this.#store.alter((connection, catalog) => dropTable(connection, catalog, name));
    return true;
  }

  /** Gives each row of `child` one `parent` or none. Deleting the parent sets the link to null. */
  optionallyHasOne(child: string, parent: string, role?: string): Promise<true> {
    return this.#apply((catalog) => hasOneModel(catalog, child, parent, role ?? undefined, false));
  }

  /** Gives each row of `child` exactly one `parent`, which cannot be deleted while it has children. */
  mandatorilyHasOne(child: string, parent: string, role?: string): Promise<true> {
    return this.#apply((catalog) => hasOneModel(catalog, child, parent, role ?? undefined, true));
  }

  /** Lets the rows of two tables be linked freely, with `associateRow`. */
  optionallyHasMany(child: string, parent: string): Promise<true> {
    return this.#apply((catalog) => junctionModel(catalog, child, parent));
  }

  /** `upsertRow`, after creating the table or fields that `data` needs. */
  async autoUpsertRow(
    table: string,
    data: Row,
    uniqueKey?: Row | null,
    options?: WriteOptions,
  ): Promise<Row> {
    const [fitted] = await this.#makeRoomFor(table, [data], uniqueKey ?? {});
    return await this.upsertRow(table, fitted, uniqueKey, options);
  }

  /** `addRows`, after creating the table or fields that `data` needs. */
  async autoAddRows(table: string, data: readonly Row[], options?: WriteOptions): Promise<Row[]> {
    if (Array.isArray(data) && data.length === 0) return [];
    return await this.addRows(
      table,
      Array.isArray(data) ? await this.#makeRoomFor(table, data, {}) : data,
      options,
    );
  }

  /** The rows of `getTableData` one by one, in flat memory. It holds a connection until the loop ends. */
  async *streamTableData(
    table: string | readonly string[],
    options?: QueryOptions,
  ): AsyncGenerator<Row> {
    const store = this.#store;
    // An empty read checks the query, and learns of a table that another process has made.
    await this.getTableData(table, { ...options, limit: 0, autoJoin: false });
    const catalog = await store.catalog();
    const connection = await store.engine.lease("read");
    let isBroken = false;
    try {
      await connection.change(raw("BEGIN"));
      for await (const rows of streamRows(connection, catalog, table, options)) yield* rows;
    } finally {
      await connection.change(raw("ROLLBACK")).catch(() => isBroken = true);
      await connection.release(isBroken);
    }
  }

  /** Runs `work`, whose calls on the handle that it gets are committed together, or not at all if it rejects. */
  transaction<Result>(work: (transaction: Transaction) => Promise<Result>): Promise<Result> {
    const store = this.#store;
    return store.track(async () => {
      const catalog = await store.catalog();
      return await inTransaction(store.engine, async (connection) => {
        const open = new OpenTransaction(connection);
        const rows = new Rows({
          read: (read) => open.run(() => read(connection, catalog)),
          write: (table, operation) =>
            open.run(() => carryOut(connection, catalog, table, operation)),
        });
        return await Promise.try(work, rows).finally(() => open.end());
      });
    });
  }

  /** Lets the calls under way finish, and disconnects. */
  close(): Promise<void> {
    return this.#store.close();
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #apply(modelFor: (catalog: Catalog) => TableModel): Promise<true> {
    await this.#store.alter((connection, catalog) =>
      applyModel(connection, catalog, modelFor(catalog))
    );
    return true;
  }

  /** Adds what `rows` need, and returns them without the nulls for which there is no field yet. */
  async #makeRoomFor(name: string, rows: readonly Row[], uniqueKey: Row): Promise<Row[]> {
    const needed = Object.entries(inferFields([uniqueKey, ...rows]));
    const missingIn = (table: TableModel | undefined): typeof needed =>
      needed.filter(([field]) => !table || !findColumn(table, field));
    const find = (): Promise<TableModel | undefined> =>
      this.#store.withCatalog((catalog) => Promise.resolve(catalog.find(name)));
    let table = await find();
    if (!table || missingIn(table).length > 0) {
      await this.#apply((catalog) => {
        const isNew = !catalog.find(name);
        const fields = missingIn(catalog.find(name)).map(([field, { type }]) =>
          isNew && Object.hasOwn(uniqueKey, field)
            ? [field, { type: type === "text" ? "string" : type, unique: "key" }]
            : [field, type]
        );
        return modelOf(catalog, name, Object.fromEntries(fields));
      });
      table = await find();
    }
    const known = new Set(table && columnNames(table));
    const isKept = ([field, value]: [string, unknown]): boolean =>
      known.has(field) || (value ?? null) !== null;
    return rows.map((row) =>
      isPlainObject(row) ? Object.fromEntries(Object.entries(row).filter(isKept)) : row
    );
  }
}

function schemaOf({ columns, indexes }: TableModel): Record<string, FieldSchema> {
  const describe = (column: Column): FieldSchema => {
    const { name, type, allowNull, defaultValue, references } = column;
    const keys = indexes.filter(({ unique, fields }) => unique && fields.includes(name));
    return {
      type,
      allowNull,
      primaryKey: Boolean(column.primaryKey),
      autoIncrement: Boolean(column.autoIncrement),
      unique: keys.some(({ fields }) => fields.length === 1) || (keys[0]?.fields ?? false),
      ...(defaultValue !== undefined && { defaultValue }),
      ...(references && { references }),
    };
  };
  return structuredClone(Object.fromEntries(columns.map((one) => [one.name, describe(one)])));
}
