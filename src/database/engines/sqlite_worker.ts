// Runs in a Worker: node:sqlite blocks, and a slow disk or query must not stall polling or calls.
import { DatabaseSync, type StatementSync } from "node:sqlite";

/** What SQLite can bind and give. */
export type SqliteValue = string | number | bigint | Uint8Array | null;

/** What the worker can be asked. It answers each request, in order. */
export type SqliteRequest =
  | { kind: "open"; file: string }
  /** Runs the statement once for every `width` values. */
  | { kind: "run" | "all"; sql: string; values: SqliteValue[]; width: number }
  | { kind: "iterate"; sql: string; values: SqliteValue[] }
  /** A count of 0 ends the iteration. */
  | { kind: "next"; count: number }
  | { kind: "close" };

/** The worker's answer: rows, or for `run`, one row with the count of changes. */
export type SqliteReply = { rows: SqliteValue[][] } | { error: string };

const MAX_PREPARED = 200;

let database: DatabaseSync | undefined;
let cursor: Iterator<unknown> | undefined;
const prepared = new Map<string, StatementSync>();

function open(file: string): void {
  database = new DatabaseSync(file);
  // FULL syncs the log at every commit, so that what was acknowledged survives a power cut.
  database.exec(`PRAGMA busy_timeout = 5000; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
    PRAGMA foreign_keys = ON; PRAGMA journal_size_limit = 67108864`);
  let last = /$^/;
  let lastPattern: unknown;
  database.function("regexp", { deterministic: true }, (pattern, text) => {
    if (pattern !== lastPattern) [last, lastPattern] = [new RegExp(String(pattern)), pattern];
    return text === null ? null : Number(last.test(String(text)));
  });
}

function prepare(sql: string): StatementSync {
  let statement = prepared.get(sql);
  if (statement) return statement;
  statement = database!.prepare(sql);
  statement.setReadBigInts(true);
  (statement as StatementSync & { setReturnArrays(on: boolean): void }).setReturnArrays(true);
  if (prepared.size >= MAX_PREPARED) prepared.clear();
  prepared.set(sql, statement);
  return statement;
}

function carryOut(request: SqliteRequest): unknown[] | void {
  switch (request.kind) {
    case "open":
      return open(request.file);
    case "run":
    case "all": {
      const { kind, values, width } = request;
      const statement = prepare(request.sql);
      const rows: unknown[] = [];
      let changes = 0;
      for (let at = 0; at === 0 || at < values.length; at += width || 1) {
        const run = values.slice(at, at + width);
        if (kind === "run") changes += Number(statement.run(...run).changes);
        else for (const row of statement.all(...run)) rows.push(row);
      }
      return kind === "run" ? [[changes]] : rows;
    }
    case "iterate":
      return void (cursor = prepare(request.sql).iterate(...request.values));
    case "next": {
      const rows: unknown[] = [];
      if (request.count === 0) cursor?.return?.();
      for (let step; rows.length < request.count && !(step = cursor!.next()).done;) {
        rows.push(step.value);
      }
      return rows;
    }
    case "close":
      return database?.close();
  }
}

const port = self as unknown as Pick<MessagePort, "onmessage" | "postMessage">;
port.onmessage = ({ data }: MessageEvent<SqliteRequest>): void => {
  try {
    port.postMessage({ rows: carryOut(data) ?? [] });
  } catch (thrown) {
    port.postMessage({ error: (thrown as Error).message } satisfies SqliteReply);
  }
};
