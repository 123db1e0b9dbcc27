import type { Batch } from "../../actors/database/source.ts";
import type { Cell } from "../../actors/messages.ts";
import type { Connection } from "./engines/engine.ts";
import { isKind } from "./errors.ts";
import { optional, required, serialKey, type TableModel } from "./model.ts";
import { applyModel } from "./schema_changes.ts";
import { id, raw, sql } from "./sql.ts";
import type { Store } from "./store.ts";
import { inTransaction } from "./transactions.ts";

const WHICH_TAG_AND_WHEN = [
  ...["gateway", "plc", "tag"].map((name) => required(name, "string")),
  required("time", "date"),
];

/** The first serves "this tag, this hour"; the second, retention and exports. */
const INDEXES = [
  { fields: ["tag", "plc", "gateway", "time"], unique: false },
  { fields: ["gateway", "time"], unique: false },
];

/** A table of samples. */
export function samplesModel(name: string): TableModel {
  const columns = [
    serialKey(),
    ...WHICH_TAG_AND_WHEN,
    required("quality", "string"),
    optional("value", "number"),
    optional("detail", "json"),
  ];
  return { name, format: "samples", columns, indexes: INDEXES };
}

/** The table of writes to PLCs. */
export const WRITES_MODEL: TableModel = {
  name: "plcWrites",
  format: "writes",
  columns: [
    serialKey(),
    ...WHICH_TAG_AND_WHEN,
    optional("user", "string"),
    required("source", "string"),
    optional("old", "json"),
    optional("new", "json"),
    required("outcome", "string"),
    optional("error", "text"),
  ],
  indexes: INDEXES,
};

/** For each stream of a spool and each table, the number of the last row that has arrived. */
const PROGRESS: TableModel = {
  name: "_gantry_progress",
  format: "progress",
  columns: [
    { ...required("stream", "string"), primaryKey: true },
    required("delivered", "integer"),
  ],
  indexes: [],
};

// If the link is cut in mid-transaction, the server must let go of the lock before long.
const GIVE_UP_IDLE = {
  postgres: "SET LOCAL idle_in_transaction_session_timeout = '60s'",
  mysql: "SET SESSION wait_timeout = 300",
  sqlite: undefined,
};

/** A row that the database would not take, by its place in the batch. */
export interface Refusal {
  index: number;
  reason: string;
}

/**
 * Appends rows to one of the gateway's own tables, which is created if it is missing. Each row has
 * the model's columns after `id`. Rows with an `origin` are stored once, however often they are
 * offered. Those that are refused go to `onRefused`, ahead of the commit, and the others are stored.
 */
export function appendRecords(
  store: Store,
  model: TableModel,
  { items: rows, origin }: Batch<Cell[]>,
  onRefused: (refusals: Refusal[]) => Promise<void>,
): Promise<void> {
  return store.withCatalog(async (catalog) => {
    for (const wanted of origin ? [PROGRESS, model] : [model]) {
      const found = catalog.find(wanted.name);
      if (found?.format === wanted.format && found.indexes.length >= wanted.indexes.length) {
        continue;
      }
      await store.alter((connection, fresh) => applyModel(connection, fresh, wanted));
    }
    if (rows.length === 0) return;
    const columns = model.columns.slice(1).map(({ name }) => name);
    const append = (skipsRefused: boolean): Promise<void> =>
      inTransaction(store.engine, async (connection) => {
        const insert = (from: number, to: number): Promise<void> =>
          connection.insert(model.name, columns, rows.slice(from, to));
        const known = origin ? await noteProgress(connection, origin, rows.length) : 0;
        if (known === rows.length) return;
        if (!skipsRefused) return await insert(known, rows.length);
        const refusals = await insertUnrefused(connection, insert, known, rows.length);
        if (refusals.length > 0) await onRefused(refusals);
      });
    // Refusals are rare, and under a savepoint SQLite copies each page before it changes it.
    await append(false).catch((error) => isRefusal(error) ? append(true) : Promise.reject(error));
  });
}

function isRefusal(error: unknown): boolean {
  return isKind(error, "INVALID_VALUE", "DUPLICATE", "REFERENCE");
}

/** Notes that `count` rows have arrived, in the same transaction as they do. Returns how many had already. */
async function noteProgress(
  connection: Connection,
  { stream, first }: NonNullable<Batch<unknown>["origin"]>,
  count: number,
): Promise<number> {
  const setting = GIVE_UP_IDLE[connection.dialect.name];
  if (setting) await connection.change(raw(setting));
  // An attempt whose acknowledgement was lost may still be committing.
  await connection.lock(stream);
  const table = id(PROGRESS.name);
  const [found] = await connection.query(
    sql`SELECT delivered FROM ${table} WHERE stream = ${stream}`,
  );
  const [delivered, last] = [Number(found?.[0] ?? 0), first + count - 1];
  if (!found) await connection.insert(PROGRESS.name, ["stream", "delivered"], [[stream, last]]);
  else if (last > delivered) {
    await connection.change(sql`UPDATE ${table} SET delivered = ${last} WHERE stream = ${stream}`);
  }
  return Math.min(Math.max(delivered - first + 1, 0), count);
}

/** Inserts the rows from `from` up to `to`, and halves them until it has found any that are refused. */
async function insertUnrefused(
  connection: Connection,
  insert: (from: number, to: number) => Promise<void>,
  from: number,
  to: number,
): Promise<Refusal[]> {
  await connection.change(raw("SAVEPOINT gantry_rows"));
  const reason = await insert(from, to).catch((error) =>
    isRefusal(error) ? error.message : Promise.reject(error)
  );
  if (reason) await connection.change(raw("ROLLBACK TO SAVEPOINT gantry_rows"));
  await connection.change(raw("RELEASE SAVEPOINT gantry_rows"));
  if (!reason) return [];
  if (to - from === 1) return [{ index: from, reason }];
  const middle = (from + to) >> 1;
  return [
    ...await insertUnrefused(connection, insert, from, middle),
    ...await insertUnrefused(connection, insert, middle, to),
  ];
}
