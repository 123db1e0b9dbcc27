import { DatabaseError, type DatabaseErrorCode } from "../errors.ts";
import type { SqliteReply, SqliteRequest, SqliteValue } from "./sqlite_worker.ts";

const KINDS: [RegExp, DatabaseErrorCode][] = [
  [/^UNIQUE constraint/, "DUPLICATE"],
  [/^FOREIGN KEY constraint/, "REFERENCE"],
  [/constraint failed|datatype mismatch|^cannot store/, "INVALID_VALUE"],
  [/^no such table/, "UNKNOWN_TABLE"],
  [/^no such column|has no column named/, "UNKNOWN_FIELD"],
  [/database is locked/, "CONFLICT"],
  [/disk is full|disk I\/O|unable to open|not a database|readonly database/i, "UNAVAILABLE"],
];

/** One connection to a SQLite file, in a thread of its own. */
export class SqliteThread {
  /** Why it can no longer be used. */
  failure: Error | undefined;

  readonly #file: string;
  readonly #worker = new Worker(new URL("./sqlite_worker.ts", import.meta.url), { type: "module" });
  readonly #waiting: PromiseWithResolvers<SqliteValue[][]>[] = [];

  private constructor(file: string) {
    this.#file = file;
    this.#worker.onmessage = ({ data }: MessageEvent<SqliteReply>): void => {
      const caller = this.#waiting.shift();
      if ("rows" in data) return caller?.resolve(data.rows);
      const kind = KINDS.find(([pattern]) => pattern.test(data.error))?.[1] ?? "FAILED";
      caller?.reject(new DatabaseError(kind, `${file}: ${data.error}`));
    };
    this.#worker.onerror = (event): void => {
      event.preventDefault();
      this.#end("UNAVAILABLE", `its thread failed: ${event.message}`);
    };
  }

  /** Opens or creates `file`. */
  static async open(file: string): Promise<SqliteThread> {
    const thread = new SqliteThread(file);
    try {
      await thread.ask({ kind: "open", file });
      return thread;
    } catch (error) {
      await thread.close();
      throw error;
    }
  }

  ask(request: SqliteRequest): Promise<SqliteValue[][]> {
    if (this.failure) return Promise.reject(this.failure);
    const caller = Promise.withResolvers<SqliteValue[][]>();
    this.#worker.postMessage(request);
    this.#waiting.push(caller);
    return caller.promise;
  }

  /** Closes it once it has done what it was asked. A transaction that is open is rolled back. */
  async close(): Promise<void> {
    await this.ask({ kind: "close" }).catch(() => {});
    this.#end("CLOSED", "it is closed");
  }

  #end(kind: DatabaseErrorCode, reason: string): void {
    const failure = this.failure ??= new DatabaseError(kind, `${this.#file}: ${reason}`);
    this.#worker.terminate();
    for (const caller of this.#waiting.splice(0)) caller.reject(failure);
  }
}
