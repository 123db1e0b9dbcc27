import type { Cell } from "../../../actors/messages.ts";
import { raw, type Sql, sql } from "../sql.ts";
import type { JsonStep } from "./engine.ts";

/** How many rows a stream fetches at a time. */
export const STREAM_BATCH = 1_000;

/** The batches that `fetch` gives, up to the first that is not full. */
export async function* batchesFrom(fetch: () => Promise<Cell[][]>): AsyncGenerator<Cell[][]> {
  for (let isLast = false; !isLast;) {
    const rows = await fetch();
    isLast = rows.length < STREAM_BATCH;
    yield rows;
  }
}

/** A path as SQLite and MySQL write it. */
export function jsonPath(path: readonly JsonStep[]): string {
  const steps = path.map((step) =>
    typeof step === "number" ? `[${step}]` : `.${JSON.stringify(step)}`
  );
  return `$${steps.join("")}`;
}

/** The order of SQLite and PostgreSQL. A plain one where it can be, so that an index serves it. */
export function nullsLast(expression: Sql, descending: boolean, mayBeNull: boolean): Sql {
  const nulls = !mayBeNull ? "" : descending ? " NULLS FIRST" : " NULLS LAST";
  return sql`${expression} ${raw(`${descending ? "DESC" : "ASC"}${nulls}`)}`;
}
