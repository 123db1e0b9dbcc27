import { GantryError, show } from "../../actors/errors.ts";
import type { Database } from "../database/database.ts";
import { isPlainObject } from "../database/model.ts";
import type { Store } from "../database/store.ts";
import { toJson } from "../database/values.ts";
import { didYouMean } from "../text/suggest.ts";
import type { Exposure } from "./config/databases.ts";

/** A database of a running gateway. */
export interface OpenDatabase {
  store: Store;
  handle: Database;
  expose: Exposure | undefined;
}

/** No reply can carry more rows than this, so no more are read for one. */
const MAX_REMOTE_ROWS = 40_000;
/** The most levels of lists and objects in a call. No filter or JSON value that is valid needs more. */
const MAX_DEPTH = 100;

const READS = [
  "isConnected",
  "getAllTables",
  "getTableSchema",
  "getTableData",
  "findRow",
  "getAuditLog",
  "getHistoricalData",
];
const PAGED = ["getTableData", "getAuditLog"];
/** Each write, and the place of its options among its arguments. */
const WRITES = new Map(
  Object.entries({
    addRow: 2,
    addRows: 2,
    upsertRow: 3,
    changeRow: 3,
    updateRow: 2,
    patchRow: 2,
    deleteRow: 2,
    associateRow: 4,
  }),
);
const NEVER = [
  "reset",
  "defineTable",
  "deleteTable",
  "clearTable",
  "optionallyHasOne",
  "mandatorilyHasOne",
  "optionallyHasMany",
  "autoUpsertRow",
  "autoAddRows",
];

/** The documented functions of a `Database`, whether or not they are offered. */
export const DATABASE_FUNCTIONS: readonly string[] = [...READS, ...WRITES.keys(), ...NEVER];

function exposedFunctions(expose: Exposure): string[] {
  return expose === "write" ? [...READS, ...WRITES.keys()] : READS;
}

/** Whether the function of that name changes anything. */
export function isWriting(name: string): boolean {
  return !READS.includes(name);
}

/** Makes a remote caller's call, and gives the result as JSON. The caller is `identity`, whatever its arguments say. */
export async function callDatabase(
  { store, handle, expose }: OpenDatabase,
  name: string,
  given: unknown,
  identity: string | undefined,
): Promise<unknown> {
  const allowed = expose ? exposedFunctions(expose) : [];
  if (!allowed.includes(name)) {
    if (NEVER.includes(name)) {
      throw new GantryError(
        "FORBIDDEN",
        `${name} is never offered to remote callers. Call it from a service`,
      );
    }
    if (WRITES.has(name)) {
      throw new GantryError("FORBIDDEN", `${name} needs expose: write on this database`);
    }
    throw new GantryError(
      "UNKNOWN_FUNCTION",
      `there is no function ${show(name)}. ${didYouMean(name, allowed)}`,
    );
  }
  if (!Array.isArray(given ?? [])) {
    throw new GantryError(
      "INVALID_ARGUMENT",
      `the arguments of ${name} must be a list, such as ["orders"]`,
    );
  }
  const args = withUser(given ?? [], identity) as unknown[];
  const optionsAt = WRITES.get(name) ?? 1;
  const options = args[optionsAt] ?? {};
  if (!isPlainObject(options)) {
    throw new GantryError(
      "INVALID_ARGUMENT",
      `the options of ${name} must be an object, not ${show(options)}`,
    );
  }
  if (WRITES.has(name)) {
    args[optionsAt] = { ...options, actorId: identity };
    // A link is stored in whichever of its two tables is the child.
    await refuseOwnRecords(store, name === "associateRow" ? [args[0], args[2]] : [args[0]]);
  } else if (PAGED.includes(name) && !(Number(options.limit ?? Infinity) <= MAX_REMOTE_ROWS)) {
    args[optionsAt] = { ...options, limit: MAX_REMOTE_ROWS + 1 };
  }
  const result = await (handle[name as keyof Database] as (...args: unknown[]) => Promise<unknown>)(
    ...args,
  );
  if (PAGED.includes(name) && (result as unknown[]).length > MAX_REMOTE_ROWS) {
    throw new GantryError(
      "TOO_LARGE",
      `the result has over ${MAX_REMOTE_ROWS} rows. Page it with limit and offset`,
    );
  }
  return toJson(result);
}

async function refuseOwnRecords(store: Store, tables: unknown[]): Promise<void> {
  const own = await store.withCatalog((catalog) =>
    Promise.resolve(tables.find((table) => catalog.table(table as string).format !== "table"))
  );
  if (own === undefined) return;
  throw new GantryError(
    "FORBIDDEN",
    `${own} is the gateway's own record, which callers can only read`,
  );
}

function withUser(value: unknown, identity: string | undefined, depth = 0): unknown {
  if (depth > MAX_DEPTH) {
    throw new GantryError("INVALID_ARGUMENT", `the arguments have over ${MAX_DEPTH} levels`);
  }
  if (value === "$USER") {
    if (identity !== undefined) return identity;
    throw new GantryError(
      "FORBIDDEN",
      "$USER needs a caller who has logged in by name or with a certificate",
    );
  }
  if (value === "$$USER") return "$USER";
  if (Array.isArray(value)) return value.map((member) => withUser(member, identity, depth + 1));
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, member]) => [key, withUser(member, identity, depth + 1)]),
  );
}
