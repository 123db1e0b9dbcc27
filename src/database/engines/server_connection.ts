import { netReason } from "../../net/tcp.ts";
import { DatabaseError, type DatabaseErrorCode } from "../errors.ts";

/** How long a server has to take a connection, in milliseconds. */
export const CONNECT_TIMEOUT = 10_000;

/** What a server meant by an error. */
export interface Meaning {
  kind: DatabaseErrorCode;
  reason: string;
}

/** What a connection to either server needs: a deadline for each statement, and an end for all of them. */
export abstract class ServerConnection {
  /** Why it can no longer be used. */
  failure: DatabaseError | undefined;
  /** Set by the pool. */
  release!: (broken?: boolean) => Promise<void>;

  readonly #aborts = new Set<(failure: DatabaseError) => void>();
  #ended: Promise<void> | undefined;

  constructor(readonly where: string, readonly timeout: number) {}

  /** Logs in and sets the session up. */
  abstract open(): Promise<void>;
  /** Makes it fit for the next caller. */
  async tidy(): Promise<void> {}
  /** Closes the socket, without waiting for a server that may be frozen. */
  protected abstract disconnect(): Promise<void>;
  /** What the server meant by an error. Undefined if the error is not the server's. */
  protected abstract interpret(cause: unknown): Meaning | undefined;

  /** Ends it, and fails what is under way. */
  end(kind: DatabaseErrorCode, reason: string, cause?: unknown): Promise<void> {
    if (this.failure) return this.#ended ?? Promise.resolve();
    this.failure = new DatabaseError(kind, `${this.where}: ${reason}`, { cause });
    for (const abort of this.#aborts) abort(this.failure);
    return this.#ended = this.disconnect();
  }

  /** Ends it because the link has failed. */
  protected lose(cause: unknown): void {
    const { code = "" } = (cause ?? {}) as { code?: string };
    const isClosed = !cause || ["CONNECTION_CLOSED", "PROTOCOL_CONNECTION_LOST"].includes(code);
    void this.end("UNAVAILABLE", isClosed ? "the connection was lost" : netReason(cause), cause);
  }

  /** Gives up on a server that is silent for too long, and turns any failure into ours. */
  protected guarded<Result>(work: () => PromiseLike<Result>): Promise<Result> {
    if (this.failure) return Promise.reject(this.failure);
    const { promise, resolve, reject } = Promise.withResolvers<Result>();
    const silence =
      `no answer within ${this.timeout} ms. If the server is only slow, raise the timeout option`;
    const timer = setTimeout(() => this.end("UNAVAILABLE", silence), this.timeout);
    this.#aborts.add(reject);
    Promise.try(work).then(resolve, (cause) => {
      const meaning = this.interpret(cause);
      if (!meaning) this.lose(cause);
      else if (meaning.kind === "UNAVAILABLE") void this.end(meaning.kind, meaning.reason, cause);
      else reject(new DatabaseError(meaning.kind, `${this.where}: ${meaning.reason}`, { cause }));
    });
    return promise.finally(() => {
      clearTimeout(timer);
      this.#aborts.delete(reject);
    });
  }
}
