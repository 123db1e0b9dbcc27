import { DatabaseError } from "../errors.ts";

/** The most callers that may wait for a connection. */
const MAX_WAITING = 100_000;

/** Lets a fixed number of callers through at a time, in order, and turns away one that waits too long. */
export class Turnstile {
  readonly #timeout: number;
  readonly #waiting = new Set<(refusal?: Error) => void>();
  #free: number;
  #closed: Error | undefined;

  constructor(places: number, timeout: number) {
    this.#free = places;
    this.#timeout = timeout;
  }

  enter(): Promise<void> {
    if (this.#closed) return Promise.reject(this.#closed);
    if (this.#free > 0) {
      this.#free--;
      return Promise.resolve();
    }
    if (this.#waiting.size >= MAX_WAITING) {
      return Promise.reject(
        new DatabaseError("BUSY", `${MAX_WAITING} calls wait for a connection already`),
      );
    }
    return new Promise((resolve, reject) => {
      const settle = (refusal?: Error): void => {
        clearTimeout(timer);
        this.#waiting.delete(settle);
        if (refusal) reject(refusal);
        else resolve();
      };
      const timer = setTimeout(() => settle(this.#waitedTooLong()), this.#timeout);
      this.#waiting.add(settle);
    });
  }

  leave(): void {
    const [next] = this.#waiting;
    if (next) next();
    else this.#free++;
  }

  /** For a caller that was let through just before it closed. */
  throwIfClosed(): void {
    if (this.#closed) throw this.#closed;
  }

  close(): void {
    this.#closed = new DatabaseError("CLOSED", "the database is closed");
    for (const settle of this.#waiting) settle(this.#closed);
  }

  #waitedTooLong(): DatabaseError {
    const advice = "Inside a transaction, make calls on the handle that it gives you";
    const message = `no connection came free within ${this.#timeout} ms. ${advice}`;
    return new DatabaseError("BUSY", message);
  }
}
