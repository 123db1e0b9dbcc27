// Runs in a Worker: node:sqlite blocks, and a slow disk must not stall polling or calls.
import { DatabaseSync } from "node:sqlite";
import type { Cell } from "../../actors/messages.ts";

/** What the worker can be asked. It answers each request, in order. */
export type SqliteRequest =
  | { kind: "open"; file: string }
  | { kind: "query"; sql: string; params: readonly Cell[] }
  | { kind: "transact"; statements: readonly SqliteStatement[] }
  | { kind: "close" };

/** A statement, to be run once for each list of parameters. */
export interface SqliteStatement {
  sql: string;
  runs: readonly (readonly Cell[])[];
}

/** The worker's answer. */
export type SqliteReply = { rows: Record<string, Cell>[] } | { error: string };

let database: DatabaseSync;

function carryOut(request: SqliteRequest): Record<string, Cell>[] | void {
  switch (request.kind) {
    case "open":
      database = new DatabaseSync(request.file);
      // FULL syncs the log at every commit, so that what was acknowledged survives a power cut.
      return database.exec(
        "PRAGMA busy_timeout = 2000; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL",
      );
    case "query":
      return database.prepare(request.sql).all(...request.params);
    case "transact":
      return transact(request.statements);
    case "close":
      return database?.close();
  }
}

function transact(statements: readonly SqliteStatement[]): void {
  database.exec("BEGIN IMMEDIATE");
  try {
    for (const { sql, runs } of statements) {
      const statement = database.prepare(sql);
      for (const params of runs) statement.run(...params);
    }
    database.exec("COMMIT");
  } finally {
    if (database.isTransaction) database.exec("ROLLBACK");
  }
}

const port = self as unknown as Pick<MessagePort, "onmessage" | "postMessage">;
port.onmessage = ({ data }: MessageEvent<SqliteRequest>): void => {
  try {
    port.postMessage({ rows: carryOut(data) ?? [] } satisfies SqliteReply);
  } catch (error) {
    port.postMessage({ error: (error as Error).message } satisfies SqliteReply);
  }
};
