import type { Cell } from "../../actors/messages.ts";
import { id, NOTHING, raw, type Sql, sql } from "./sql.ts";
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

/** Deletes what is too old, a step at a time, and yields each step's count. */
export async function* deleteExpired(store: Store, expiry: Expiry): AsyncGenerator<number, void> {
  const { table, gateway, keepOf, keeps, sparesLast } = expiry;
  if (!(await store.catalog()).find(table)) return;
  const [name, time] = [id(table), raw('"time"')];
  for (const keep of new Set(keeps)) {
    const cut = new Date(Date.now() - keep);
    const isSuperseded = !sparesLast
      ? NOTHING
      : sql` AND EXISTS (SELECT 1 FROM ${name} n WHERE n.tag = s.tag AND n.plc = s.plc
      AND n.gateway = s.gateway AND n.${time} >= s.${time} AND n.${time} <= ${cut} AND (n.${time} > s.${time} OR n.id > s.id))`;
    for (let after: Sql | undefined = NOTHING; after;) {
      const select: Sql =
        sql`SELECT id, plc, tag, ${time} FROM ${name} s WHERE gateway = ${gateway} AND ${time} < ${cut}${after}${isSuperseded}
        ORDER BY ${time}, id LIMIT ${raw(STEP)}`;
      const rows: Cell[][] = await store.read((connection) => connection.query(select));
      const expired = rows.filter(([, plc, tag]) => keepOf(String(plc), String(tag)) === keep).map((
        [key],
      ) => decode("integer", key) as Cell);
      if (expired.length > 0) {
        await store.track(() =>
          inTransaction(
            store.engine,
            (connection) =>
              connection.change(
                sql`DELETE FROM ${name} WHERE ${
                  connection.dialect.isIn(raw("id"), "integer", expired)
                }`,
              ),
          )
        );
      }
      const last = rows[STEP - 1];
      const lastTime = last && decode("date", last[3]) as Date;
      after = last &&
        sql` AND ${time} >= ${lastTime} AND (${time} > ${lastTime} OR id > ${last[0]})`;
      yield expired.length;
    }
  }
}
