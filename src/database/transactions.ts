import type { Connection, Engine, Purpose } from "./engines/engine.ts";
import { DatabaseError, isKind } from "./errors.ts";
import { raw } from "./sql.ts";

/** Runs `work` on a connection of its own, outside any transaction. */
export async function withConnection<Result>(
  engine: Engine,
  work: (connection: Connection) => Promise<Result>,
  purpose: Purpose = "read",
): Promise<Result> {
  const connection = await engine.lease(purpose);
  try {
    return await work(connection);
  } finally {
    await connection.release();
  }
}

/** Runs `work` in a transaction, which is committed if it resolves and rolled back if it rejects. */
export async function inTransaction<Result>(
  engine: Engine,
  work: (connection: Connection) => Promise<Result>,
): Promise<Result> {
  const connection = await engine.lease("write");
  let isBroken = false;
  try {
    await connection.change(raw(connection.dialect.begin));
    const result = await work(connection);
    // A commit that was never sent has a known outcome.
    if (connection.failure) throw connection.failure;
    await connection.change(raw("COMMIT")).catch((cause) => {
      if (!isKind(cause, "UNAVAILABLE", "CLOSED") || connection.dialect.name === "sqlite") {
        throw cause;
      }
      throw new DatabaseError(
        "OUTCOME_UNKNOWN",
        `${cause.message}. That was during the commit, so the outcome is unknown`,
        { cause },
      );
    });
    return result;
  } catch (error) {
    await connection.change(raw("ROLLBACK")).catch(() => isBroken = true);
    throw error;
  } finally {
    await connection.release(isBroken);
  }
}

/** A transaction that a user holds open. Its calls run one at a time, and one that fails undoes only itself. */
export class OpenTransaction {
  readonly #connection: Connection;
  #last: Promise<unknown> = Promise.resolve();
  #isOpen = true;
  /** Set once the database has given the whole transaction up. */
  #failure: unknown;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  run<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result> {
    if (!this.#isOpen) {
      return Promise.reject(
        new DatabaseError("CLOSED", "this transaction has ended. Await every call inside it"),
      );
    }
    const done = this.#last.then(() => this.#step(work));
    this.#last = done.catch(() => {});
    return done;
  }

  /** Takes no more calls, and waits for those under way. It throws if nothing is left to commit. */
  async end(): Promise<void> {
    this.#isOpen = false;
    await this.#last;
    if (this.#failure) throw this.#failure;
  }

  async #step<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result> {
    if (this.#failure) throw this.#failure;
    const connection = this.#connection;
    try {
      await connection.change(raw("SAVEPOINT gantry_step"));
      const result = await work(connection);
      await connection.change(raw("RELEASE SAVEPOINT gantry_step"));
      return result;
    } catch (error) {
      await connection.change(raw("ROLLBACK TO SAVEPOINT gantry_step")).catch(() =>
        this.#failure = error
      );
      throw error;
    }
  }
}
