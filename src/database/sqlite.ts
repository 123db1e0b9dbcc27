import { GantryError } from "../../actors/errors.ts";
import type { Cell } from "../../actors/messages.ts";
import type { SqliteReply, SqliteRequest, SqliteStatement } from "./sqlite_worker.ts";

type Rows = Record<string, Cell>[];

/** A SQLite file, worked on by a thread of its own. */
export class Sqlite implements AsyncDisposable {
  readonly file: string;

  readonly #worker = new Worker(new URL("./sqlite_worker.ts", import.meta.url), { type: "module" });
  readonly #waiting: PromiseWithResolvers<Rows>[] = [];
  #failure: Error | undefined;

  private constructor(file: string, onCrash: (error: Error) => void) {
    this.file = file;
    this.#worker.onmessage = ({ data }: MessageEvent<SqliteReply>): void => {
      const caller = this.#waiting.shift();
      if ("rows" in data) caller?.resolve(data.rows);
      else caller?.reject(this.#error(data.error));
    };
    this.#worker.onerror = (event): void => {
      event.preventDefault();
      onCrash(this.#end(`its thread failed: ${event.message}`));
    };
  }

  /** Opens or creates `file`, in WAL mode. `onCrash` hears if the thread dies. */
  static async open(file: string, onCrash: (error: Error) => void): Promise<Sqlite> {
    const sqlite = new Sqlite(file, onCrash);
    try {
      await sqlite.#ask({ kind: "open", file });
      return sqlite;
    } catch (error) {
      await sqlite.close();
      throw error;
    }
  }

  query(sql: string, ...params: Cell[]): Promise<Rows> {
    return this.#ask({ kind: "query", sql, params });
  }

  /** Runs all the statements or none, and resolves once they are on the disk. */
  async transact(...statements: SqliteStatement[]): Promise<void> {
    await this.#ask({ kind: "transact", statements });
  }

  async close(): Promise<void> {
    if (this.#failure) return;
    await this.#ask({ kind: "close" }).finally(() => this.#end("it is closed"));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #ask(request: SqliteRequest): Promise<Rows> {
    if (this.#failure) return Promise.reject(this.#failure);
    const caller = Promise.withResolvers<Rows>();
    this.#worker.postMessage(request);
    this.#waiting.push(caller);
    return caller.promise;
  }

  #end(reason: string): Error {
    const failure = this.#failure ??= this.#error(reason);
    this.#worker.terminate();
    for (const caller of this.#waiting.splice(0)) caller.reject(failure);
    return failure;
  }

  #error(reason: string): GantryError {
    return new GantryError("DATABASE_FAILED", `${this.file}: ${reason}`);
  }
}
