import type { Cell } from "../../actors/messages.ts";
import { id, NOTHING, raw, sql } from "./sql.ts";
import type { Store } from "./store.ts";
import { inTransaction } from "./transactions.ts";
import { decode } from "./values.ts";

/** How many rows are looked at, and at most deleted, in one step. */
const STEP = 2_000;

/** Which rows of one gateway are too old. */
export interface Expiry {
  table: string;
  gateway: string;
  /** How long the rows of a tag are kept, in milliseconds. */
  keepOf(plc: string, tag: string): number;
  /** Every length of time that `keepOf` gives, apart from for ever. */
  keeps: readonly number[];
  /** Spares each tag's last row ahead of the cut, which says what its value was at the cut. */
  sparesLast: boolean;
}

const TIME = id("time");

/** Deletes what is too old, a step at a time, and yields each step's count. */
export async function* deleteExpired(store: Store, expiry: Expiry): AsyncGenerator<number, void> {
  if (!(await store.catalog()).find(expiry.table)) return;
  for (const keep of new Set(expiry.keeps)) {
    for await (const rows of rowsBefore(store, expiry, new Date(Date.now() - keep))) {
      const keys = rows
        .filter(([, plc, tag]) => expiry.keepOf(String(plc), String(tag)) === keep)
        .map(([key]) => decode("integer", key) as Cell);
      if (keys.length > 0) await deleteKeys(store, expiry.table, keys);
      yield keys.length;
    }
  }
}

/** The id, PLC, tag and time of the rows that may go, oldest first, a step at a time. */
async function* rowsBefore(
  store: Store,
  { table, gateway, sparesLast }: Expiry,
  cut: Date,
): AsyncGenerator<Cell[][]> {
  const isSuperseded = sql` AND EXISTS (SELECT 1 FROM ${id(table)} n
    WHERE n.tag = s.tag AND n.plc = s.plc AND n.gateway = s.gateway
      AND n.${TIME} >= s.${TIME} AND n.${TIME} <= ${cut} AND (n.${TIME} > s.${TIME} OR n.id > s.id))`;
  let isPastLastStep = NOTHING;
  while (true) {
    const select = sql`SELECT id, plc, tag, ${TIME} FROM ${id(table)} s
      WHERE gateway = ${gateway} AND ${TIME} < ${cut}${isPastLastStep}
      ${sparesLast ? isSuperseded : NOTHING} ORDER BY ${TIME}, id LIMIT ${raw(STEP)}`;
    const rows = await store.read((connection) => connection.query(select));
    yield rows;
    if (rows.length < STEP) return;
    const [key, , , cell] = rows[STEP - 1];
    const time = decode("date", cell) as Date;
    isPastLastStep = sql` AND ${TIME} >= ${time} AND (${TIME} > ${time} OR id > ${key})`;
  }
}

function deleteKeys(store: Store, table: string, keys: Cell[]): Promise<number> {
  return store.track(() =>
    inTransaction(store.engine, (connection) => {
      const isListed = connection.dialect.isIn(raw("id"), "integer", keys);
      return connection.change(sql`DELETE FROM ${id(table)} WHERE ${isListed}`);
    })
  );
}
