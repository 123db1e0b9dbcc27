import { loggerFor } from "../log.ts";
import type { QueueReport } from "../supervisor/tree.ts";
import { type Batch, MAX_BATCH, type Source } from "./source.ts";

const log = loggerFor("recorder");

/** The most rows that wait for one table, unless the constructor is given another limit. */
export const MAX_BACKLOG = 500_000;

/** The rows that wait to be recorded. It outlives its recorder, so that a restart loses none. */
export class Backlog<Item> implements Source<Item> {
  /** Called when rows have been added. */
  onAdded: (() => void) | undefined;
  /** The most rows that are gathered into one batch. */
  batchSize: number = MAX_BATCH;

  readonly #limit: number;
  /** Oldest first. Only the last still grows, and only until it has been handed out. */
  readonly #batches: Item[][] = [];
  #handedOut: Item[] | undefined;
  #depth = 0;
  #dropped = 0;
  #isDropping = false;
  #isShedding = false;

  constructor(limit: number = MAX_BACKLOG) {
    this.#limit = limit;
  }

  get depth(): number {
    return this.#depth;
  }

  /** Adds items. When it is full, the oldest are dropped. */
  add(items: readonly Item[]): void {
    for (const item of items) {
      const last = this.#batches.at(-1);
      if (last && last !== this.#handedOut && last.length < this.batchSize) last.push(item);
      else this.#batches.push([item]);
      this.#depth++;
    }
    if (this.#depth > this.#limit) this.#dropOldest();
    if (items.length > 0) this.onAdded?.();
  }

  /** Adds an item that must never push another out. Once it is half full, such items are dropped. */
  addIfRoom(item: Item): void {
    if (this.#depth < this.#limit / 2) return this.add([item]);
    this.#dropped++;
    if (!this.#isShedding) {
      log.error("{count} rows wait: dropping those that matter least", { count: this.#depth });
    }
    this.#isShedding = true;
  }

  /** The oldest batch. It stays the same until {@link acknowledge}. */
  next(): Batch<Item> {
    return { items: this.#handedOut = this.#batches[0] };
  }

  /** Forgets the oldest batch, which has been stored. */
  acknowledge(): void {
    this.#depth -= this.#batches.shift()!.length;
    this.#isDropping = this.#isShedding = false;
  }

  report(): QueueReport {
    return { depth: this.#depth, limit: this.#limit, overflows: this.#dropped };
  }

  #dropOldest(): void {
    const oldest = this.#batches[0] === this.#handedOut ? 1 : 0;
    while (this.#depth > this.#limit && this.#batches.length > oldest) {
      const { length } = this.#batches[oldest].splice(0, this.#depth - this.#limit);
      if (this.#batches[oldest].length === 0) this.#batches.splice(oldest, 1);
      this.#depth -= length;
      this.#dropped += length;
    }
    if (!this.#isDropping) {
      log.error("{limit} rows wait: dropping the oldest", { limit: this.#limit });
    }
    this.#isDropping = true;
  }
}
