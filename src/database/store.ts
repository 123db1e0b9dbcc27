import { Table } from "../../actors/database/table.ts";
import { asText } from "../../actors/errors.ts";
import type { RowOperation } from "../../actors/messages.ts";
import { RootSystem } from "../../actors/supervisor/root.ts";
import type { ActorReport } from "../../actors/supervisor/tree.ts";
import { Catalog } from "./catalog.ts";
import { type Connection, type Engine, loadEngine } from "./engines/engine.ts";
import { DatabaseError, isKind } from "./errors.ts";
import { isPlainObject, keyOf, type TableModel } from "./model.ts";
import type { Settings } from "./options.ts";
import { raw } from "./sql.ts";
import { inTransaction, withConnection } from "./transactions.ts";
import { carryOut } from "./writes.ts";

/** How long the catalog is trusted before another process's changes are looked for, in milliseconds. */
const CATALOG_LIFE = 2_000;
/** How often a write is tried when other transactions are in its way. */
const ATTEMPTS = 4;

/** Work that needs a connection and the tables. */
export type Work<Result> = (connection: Connection, catalog: Catalog) => Promise<Result>;

/** One database: its engine, its catalog, and a supervised actor for each table that is written to. */
export class Store implements AsyncDisposable {
  readonly engine: Engine;

  readonly #system = new RootSystem({
    id: "tables",
    children: [],
    intensity: { restarts: Infinity, period: 60_000 },
  });
  readonly #tables = new Map<string, Promise<{ actor: Table }>>();
  readonly #calls = new Set<Promise<unknown>>();
  readonly #timeout: number;
  #catalog: Promise<Catalog> | undefined;
  #checkedAt = 0;
  #closed: Promise<void> | undefined;

  private constructor(engine: Engine, timeout: number) {
    this.#timeout = timeout;
    this.engine = engine;
  }

  /** Makes a store, and connects to nothing yet. */
  static async open(settings: Settings): Promise<Store> {
    const store = new Store(await loadEngine(settings), settings.timeout);
    await store.#system.start();
    return store;
  }

  /** The tables as they were lately. */
  catalog(): Promise<Catalog> {
    const known = this.#catalog;
    if (known && performance.now() - this.#checkedAt < CATALOG_LIFE) return known;
    this.#checkedAt = performance.now();
    const loading = this.#catalog = withConnection(this.engine, async (connection) => {
      const catalog = await known;
      return catalog && !await catalog.isStale(connection)
        ? catalog
        : await Catalog.load(connection);
    }, "catalog");
    loading.catch(() => {
      if (this.#catalog === loading) this.#catalog = undefined;
    });
    return loading;
  }

  /** The tables as they are now. */
  reload(): Promise<Catalog> {
    this.#catalog = undefined;
    return this.catalog();
  }

  /** Runs `work`, and once more with the catalog read anew if it has met a name that it does not know. */
  withCatalog<Result>(work: (catalog: Catalog) => Promise<Result>): Promise<Result> {
    return this.track(async () => {
      try {
        return await work(await this.catalog());
      } catch (error) {
        if (!isKind(error, "UNKNOWN_TABLE", "UNKNOWN_FIELD")) throw error;
        return await work(await this.reload());
      }
    });
  }

  read<Result>(work: Work<Result>): Promise<Result> {
    return this.withCatalog((catalog) =>
      withConnection(this.engine, (connection) => work(connection, catalog))
    );
  }

  /** Hands an operation to the actor of its table. */
  write(name: string, operation: RowOperation): Promise<unknown> {
    return this.withCatalog(async (catalog) => {
      const row = rowKeyOf(catalog.table(name), operation);
      return await (await this.#actorOf(name)).actor.apply(operation, row);
    });
  }

  /** Changes the schema, while no other process of Gantry does. */
  alter<Result>(work: Work<Result>): Promise<Result> {
    return this.track(() =>
      inTransaction(this.engine, async (connection) => {
        await connection.lock("gantry schema");
        return await work(connection, await Catalog.load(connection));
      }).finally(() => this.#catalog = undefined)
    );
  }

  /** Counts `work` among the calls that closing waits for. */
  track<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.#closed) {
      return Promise.reject(new DatabaseError("CLOSED", `${this.engine.where} is closed`));
    }
    const call = work().finally(() => this.#calls.delete(call));
    this.#calls.add(call);
    return call;
  }

  /** Throws unless the database answers. */
  async ping(): Promise<void> {
    await this.track(() =>
      withConnection(this.engine, (connection) => connection.query(raw("SELECT 1")))
    );
  }

  report(): ActorReport {
    return { children: this.#system.inspect().children };
  }

  /** Takes no more calls, gives those under way the time-out to finish, and disconnects. */
  close(): Promise<void> {
    return this.#closed ??= this.#close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #close(): Promise<void> {
    // On a frozen server, each call in a queue would wait out a time-out of its own.
    const timer = setTimeout(() => this.engine.close().catch(() => {}), this.#timeout);
    await Promise.allSettled(this.#calls);
    clearTimeout(timer);
    await this.#system.close();
    await this.engine.close();
  }

  #actorOf(name: string): Promise<{ actor: Table }> {
    if (this.#tables.has(name)) return this.#tables.get(name)!;
    // A restart puts a new actor into the same holder.
    const current = {} as { actor: Table };
    const started = this.#system.supervisor.add({
      id: name,
      start: (scope) => {
        const actor = current.actor = scope.use(
          new Table(name, { apply: (operation) => this.#apply(name, operation) }, scope.fail),
        );
        scope.describe(() => actor.report());
      },
    }).then(() => current);
    this.#tables.set(name, started);
    return started;
  }

  async #apply(name: string, operation: RowOperation): Promise<unknown> {
    const catalog = await this.catalog();
    for (let attempt = 1;; attempt++) {
      try {
        return await inTransaction(
          this.engine,
          (connection) => carryOut(connection, catalog, name, operation),
        );
      } catch (error) {
        // An upsert can lose a race against a plain insert, and finds that row the next time.
        const isWorthRetrying = isKind(error, "CONFLICT") ||
          (isKind(error, "DUPLICATE") && operation.kind === "upsert" && attempt === 1);
        if (!isWorthRetrying || attempt === ATTEMPTS) throw error;
      }
    }
  }
}

/** Tells which row an operation is about, where that can be seen without the database. */
function rowKeyOf(table: TableModel, operation: RowOperation): string | undefined {
  const key = keyOf(table).map(({ name }) => name);
  if ("id" in operation) return keyText(operation.id, key);
  if (operation.kind === "upsert") {
    const { uniqueKey, data } = operation;
    return uniqueKey ? keyText(uniqueKey, Object.keys(uniqueKey).sort()) : keyText(data, key);
  }
  const isOneNewRow = operation.kind === "add" && operation.rows.length === 1;
  return isOneNewRow ? keyText(operation.rows[0], key) : undefined;
}

/** `named` is the value of a key, or an object with its `fields`. */
function keyText(named: unknown, fields: string[]): string | undefined {
  if (!isPlainObject(named)) return asText(named);
  if (fields.every((name) => named[name] === undefined)) return undefined;
  return fields.map((name) => asText(named[name])).join();
}
