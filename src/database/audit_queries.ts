import { asText, show } from "../../actors/errors.ts";
import { auditTableName, recordIdOf } from "./audit_log.ts";
import type { Catalog } from "./catalog.ts";
import type { Connection } from "./engines/engine.ts";
import { fail } from "./errors.ts";
import type { Filter } from "./filters.ts";
import { checkOptions, columnOf, findColumn, keyOf, type Row, type TableModel } from "./model.ts";
import { pageClause, withinLimit } from "./paging.ts";
import { readRows } from "./queries.ts";
import { relationsOf } from "./relations.ts";
import { keyFrom } from "./row_cells.ts";
import { id, ids, join, raw, sql } from "./sql.ts";
import { escapeRegExp } from "./text_search.ts";
import { parseTime } from "./time_phrases.ts";
import { encode, rowDecoder, toJson } from "./values.ts";

/** Which entries of an audit log to get. A time is a Date, ISO text, `-1h` or `yesterday`. */
export interface AuditOptions {
  /** The key of one row. */
  id?: unknown;
  /** Who made the change. */
  actorId?: string;
  /** `CREATE`, `UPDATE` or `DELETE`. */
  action?: string;
  /** Only updates that changed this field. */
  changedField?: string;
  /** The earliest time. */
  start?: Date | string;
  /** The latest time. Default: now. */
  stop?: Date | string;
  /** The most entries. */
  limit?: number;
  /** How many of the newest to skip. */
  offset?: number;
}

/** One entry of an audit log. */
export interface AuditEntry {
  /** Rises with each entry. */
  id: number;
  /** The key of the row, as text. */
  recordId: string;
  /** What was done. */
  action: "CREATE" | "UPDATE" | "DELETE";
  /** Who did it, if that was said. */
  actorId: string | null;
  /** `{ old, new }` with whole rows, or for an update, `{ old, new }` under each field that changed. */
  diff: Record<string, Row | null>;
  /** When. */
  createdAt: Date;
}

/** Which history to get. */
export interface HistoryOptions extends Pick<AuditOptions, "start" | "stop"> {
  /** Picks one row. A deleted one is found by `[key, "=", value]`. */
  filter: Filter;
}

const ACTIONS = ["CREATE", "UPDATE", "DELETE"];

/** The entries of a table's audit log, newest first. */
export async function readAuditLog(
  connection: Connection,
  catalog: Catalog,
  name: string,
  given?: AuditOptions,
): Promise<AuditEntry[]> {
  const options = checkOptions("the audit options", given, [
    "id",
    "actorId",
    "action",
    "changedField",
    "start",
    "stop",
    "limit",
    "offset",
  ]);
  const table = catalog.table(name);
  const log = table.auditLog && catalog.find(auditTableName(name)) ||
    fail("INVALID_QUERY", `${name} has no audit log. Define it with auditLog: true`);
  const action = options.action === undefined ? undefined : asText(options.action).toUpperCase();
  if (action !== undefined && !ACTIONS.includes(action)) {
    fail(
      "INVALID_OPTION",
      `action must be one of ${ACTIONS.join(", ")}, not ${show(options.action)}`,
    );
  }
  const equal = {
    recordId: options.id === undefined ? undefined : recordIdOf(table, keyFrom(table, options.id)),
    actorId: options.actorId === undefined ? undefined : asText(options.actorId),
    action,
  };
  const conditions = Object.entries(equal).filter(([, value]) => value !== undefined)
    .map(([field, value]) => sql`${id(field)} = ${encode(log.name, columnOf(log, field), value)}`);
  const { changedField } = options;
  if (changedField !== undefined) {
    const isLink = relationsOf(catalog, table).some(({ kind, name }) =>
      kind === "linked" && name === changedField
    );
    const field = isLink ? changedField : columnOf(table, changedField).name;
    conditions.push(connection.dialect.matches(id("changedFields"), escapeRegExp(`.${field}.`)));
  }
  if (options.start !== undefined) {
    conditions.push(sql`${id("createdAt")} >= ${await parseTime("start", options.start)}`);
  }
  if (options.stop !== undefined) {
    conditions.push(sql`${id("createdAt")} <= ${await parseTime("stop", options.stop)}`);
  }
  const columns = log.columns.filter((column) => column.name !== "changedFields");
  const where = join([raw("1 = 1"), ...conditions], " AND ");
  const rows = await connection.query(
    sql`SELECT ${ids(columns.map((column) => column.name))} FROM ${id(log.name)}
      WHERE ${where} ORDER BY ${id("id")} DESC${pageClause(options, true)}`,
  );
  return withinLimit(rows).map(rowDecoder(columns)) as unknown as AuditEntry[];
}

/** One row as it was after each change, newest first, with `action`, `actorId` and `changedAt`. */
export async function readHistory(
  connection: Connection,
  catalog: Catalog,
  name: string,
  given: HistoryOptions,
): Promise<Row[]> {
  const { filter, start, stop } = checkOptions("the history options", given, [
    "filter",
    "start",
    "stop",
  ]);
  const table = catalog.table(name);
  const found = await readRows(connection, catalog, name, { filter, limit: 2, autoJoin: false });
  if (!filter || found.length > 1) fail("INVALID_QUERY", `the filter must pick one row of ${name}`);
  const key = found[0] ?? keyNamedBy(table, filter);
  if (key === undefined) return [];
  const until = stop === undefined ? undefined : await parseTime("stop", stop);
  // Backwards from the present, so that it is right even if the log began after the row did.
  let state = toJson(found[0] ?? {}) as Row;
  const history: Row[] = [];
  const entries = await readAuditLog(connection, catalog, name, { id: key, start });
  for (const { action, actorId, diff, createdAt } of entries) {
    // A new link changes nothing in the row itself.
    if (action === "UPDATE" && !Object.keys(diff).some((field) => findColumn(table, field))) {
      continue;
    }
    if (action !== "UPDATE") state = (diff.new ?? diff.old)!;
    else if ("updatedAt" in state) state = { ...state, updatedAt: createdAt.toISOString() };
    if (!until || createdAt <= until) {
      history.push({ ...state, action, actorId, changedAt: createdAt });
    }
    if (action === "UPDATE") {
      const undone = Object.entries(diff).map(([field, change]) => [field, change!.old]);
      state = { ...state, ...Object.fromEntries(undone) };
    }
  }
  return history;
}

function keyNamedBy(table: TableModel, filter: Filter): unknown {
  const [field, operator, value] = filter.length === 1 ? filter[0] as Filter : filter;
  return field === keyOf(table)[0]?.name && ["=", "eq", "is"].includes(operator as string)
    ? value
    : undefined;
}
