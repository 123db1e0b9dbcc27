import { loggerFor } from "../log.ts";
import type { TagUpdate } from "../messages.ts";
import type { QueueReport } from "../supervisor/tree.ts";

const log = loggerFor("recorder");

/** The most samples that wait for one table, unless the constructor is given another limit. */
export const MAX_BACKLOG = 500_000;
/** The most samples in one transaction. */
export const MAX_BATCH = 10_000;

/** The samples that wait to be recorded. It outlives its recorder, so that a restart loses none. */
export class Backlog {
  /** Called when samples have been added. */
  onAdded: (() => void) | undefined;

  readonly #limit: number;
  /** Oldest first. Only the last still grows, and only until it has been handed out. */
  readonly #batches: TagUpdate[][] = [];
  readonly #badTags = new Set<string>();
  #handedOut: TagUpdate[] | undefined;
  #depth = 0;
  #dropped = 0;
  #isDropping = false;

  constructor(limit: number = MAX_BACKLOG) {
    this.#limit = limit;
  }

  get depth(): number {
    return this.#depth;
  }

  /** Adds the updates that change a value or a quality. When it is full, the oldest are dropped. */
  add(updates: readonly TagUpdate[]): void {
    for (const update of updates) {
      if (this.#isStillBad(update)) continue;
      const last = this.#batches.at(-1);
      if (last && last !== this.#handedOut && last.length < MAX_BATCH) last.push(update);
      else this.#batches.push([update]);
      this.#depth++;
    }
    if (this.#depth > this.#limit) this.#dropOldest();
    if (this.#depth > 0) this.onAdded?.();
  }

  /** The oldest batch. It stays the same until {@link acknowledge}. */
  next(): readonly TagUpdate[] {
    return this.#handedOut = this.#batches[0];
  }

  /** Forgets the oldest batch, which has been stored. */
  acknowledge(): void {
    this.#depth -= this.#batches.shift()!.length;
    this.#isDropping = false;
  }

  report(): QueueReport {
    return { depth: this.#depth, limit: this.#limit, overflows: this.#dropped };
  }

  // A tag that stays bad for a new reason is news to clients, but no change in the record.
  #isStillBad({ plc, tag, quality }: TagUpdate): boolean {
    if (quality === "good" && this.#badTags.size === 0) return false;
    const key = `${plc}/${tag}`;
    const wasBad = this.#badTags.delete(key);
    if (quality === "bad") this.#badTags.add(key);
    return wasBad && quality === "bad";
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
      log.error("{limit} samples wait: dropping the oldest", { limit: this.#limit });
    }
    this.#isDropping = true;
  }
}
