import { show } from "../../actors/errors.ts";
import type { Cell } from "../../actors/messages.ts";
import { fail } from "./errors.ts";
import { type Sql, sql } from "./sql.ts";

/** The most rows that are read at once. A stream has no limit. */
const MAX_ROWS = 1_000_000;

/** LIMIT and OFFSET. A result that is `capped` gets one row more than is allowed, so that it shows. */
export function pageClause(
  { limit, offset }: { limit?: number; offset?: number },
  capped: boolean,
): Sql {
  for (const [name, value] of Object.entries({ limit, offset })) {
    if (!Number.isSafeInteger(value ?? 0) || value! < 0) {
      fail("INVALID_QUERY", `${name} must be a whole number from 0, not ${show(value)}`);
    }
  }
  const most = Math.min(limit ?? Infinity, capped ? MAX_ROWS + 1 : Number.MAX_SAFE_INTEGER);
  return sql` LIMIT ${most} OFFSET ${offset ?? 0}`;
}

/** Returns `rows` unless they are more than may be read at once. */
export function withinLimit(rows: Cell[][]): Cell[][] {
  if (rows.length <= MAX_ROWS) return rows;
  return fail(
    "TOO_LARGE",
    `the result has over ${MAX_ROWS} rows. Page it with limit and offset, or use streamTableData`,
  );
}
