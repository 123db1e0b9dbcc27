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

interface Sample {
  key: Cell;
  plc: string;
  tag: string;
  time: Date;
}

/** Deletes what is too old, a step at a time, and yields each step's count. */
export async function* deleteExpired(store: Store, expiry: Expiry): AsyncGenerator<number, void> {
  if (!(await store.catalog()).find(expiry.table)) return;
  for (const keep of new Set(expiry.keeps)) {
    const cut = new Date(Date.now() - keep);
    // Not a subquery: on a table without statistics, PostgreSQL scans the table for each row.
    const latest = new Map<string, Sample>();
    const supersededBy = (sample: Sample): Sample[] => {
      const which = `${sample.plc}\0${sample.tag}`;
      const previous = latest.get(which);
      latest.set(which, sample);
      return previous ? [previous] : [];
    };
    for await (const step of samplesUpTo(store, expiry, cut)) {
      const samples = step.filter(({ plc, tag }) => expiry.keepOf(plc, tag) === keep);
      const keys = (expiry.sparesLast ? samples.flatMap(supersededBy) : samples)
        .filter(({ time }) => time < cut)
        .map(({ key }) => key);
      if (keys.length > 0) await deleteKeys(store, expiry.table, keys);
      yield keys.length;
    }
  }
}

/** The gateway's rows up to and at the cut, oldest first, a step at a time. */
async function* samplesUpTo(
  store: Store,
  { table, gateway }: Expiry,
  cut: Date,
): AsyncGenerator<Sample[]> {
  const time = id("time");
  let isPastLastStep = NOTHING;
  while (true) {
    const select = sql`SELECT id, plc, tag, ${time} FROM ${id(table)}
      WHERE gateway = ${gateway} AND ${time} <= ${cut}${isPastLastStep}
      ORDER BY ${time}, id LIMIT ${raw(STEP)}`;
    const samples = (await store.read((connection) => connection.query(select))).map(sampleOf);
    yield samples;
    const last = samples[STEP - 1];
    if (!last) return;
    isPastLastStep =
      sql` AND ${time} >= ${last.time} AND (${time} > ${last.time} OR id > ${last.key})`;
  }
}

function sampleOf([key, plc, tag, time]: Cell[]): Sample {
  return {
    key: decode("integer", key) as Cell,
    plc: String(plc),
    tag: String(tag),
    time: decode("date", time) as Date,
  };
}

function deleteKeys(store: Store, table: string, keys: Cell[]): Promise<number> {
  return store.track(() =>
    inTransaction(store.engine, (connection) => {
      const isListed = connection.dialect.isIn(raw("id"), "integer", keys);
      return connection.change(sql`DELETE FROM ${id(table)} WHERE ${isListed}`);
    })
  );
}
