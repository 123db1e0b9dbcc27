import { checkRange, GantryError, messageOf } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";
import type { ActorReport } from "../../actors/supervisor/tree.ts";
import { checkFunction } from "./user_code.ts";

const log = loggerFor("vsoa", "queue");

/** The options of a {@link WorkQueue}. */
export interface WorkQueueOptions {
  /** How many jobs may run at a time. Default: 1. */
  concurrency?: number;
  /** How many may wait beside those. Default: 10,000. */
  maxQueued?: number;
}

type Job = (...args: never[]) => unknown;

interface Entry {
  job: Job;
  args: unknown[];
  outcome: PromiseWithResolvers<unknown>;
}

/** Runs jobs in the order in which they were added. A job runs until its promise settles. */
export class WorkQueue implements AsyncDisposable {
  readonly #concurrency: number;
  readonly #maxQueued: number;
  readonly #waiting = new Set<Entry>();
  readonly #workers = new Set<Promise<void>>();
  readonly #counters = { done: 0, failed: 0 };
  #running = 0;
  #overflows = 0;
  #closed = false;

  /** Creates an empty queue. */
  constructor({ concurrency = 1, maxQueued = 10_000 }: WorkQueueOptions = {}) {
    this.#concurrency = Math.floor(checkRange("concurrency", concurrency, 1, 100_000));
    this.#maxQueued = Math.floor(checkRange("maxQueued", maxQueued, 0, 10_000_000));
  }

  /**
   * Adds a job, which starts no sooner than the caller has returned. The promise need not be
   * awaited: a failure is logged too. It rejects with `CANCELLED` if the job is dropped unrun.
   *
   * @throws `QUEUE_FULL` or `CLOSED`, at once.
   */
  add<Args extends unknown[], Result>(
    job: (...args: Args) => Result,
    ...args: Args
  ): Promise<Awaited<Result>> {
    checkFunction("a job", job);
    if (this.#closed) throw new GantryError("CLOSED", "the work queue is closed");
    if (this.#running + this.#waiting.size >= this.#concurrency + this.#maxQueued) {
      this.#overflows++;
      const message = `${this.#maxQueued} jobs are waiting; try later, or raise maxQueued`;
      throw new GantryError("QUEUE_FULL", message);
    }
    const outcome = Promise.withResolvers<unknown>();
    outcome.promise.catch(() => {});
    this.#waiting.add({ job: job as unknown as Job, args, outcome });
    if (this.#workers.size < this.#concurrency) {
      const worker: Promise<void> = Promise.resolve().then(async () => {
        // A set's iterator sees what is added later, and skips what other workers have taken.
        for (const entry of this.#waiting) await this.#run(entry);
        this.#workers.delete(worker);
      });
      this.#workers.add(worker);
    }
    return outcome.promise as Promise<Awaited<Result>>;
  }

  /** Adds a job unless the same function is already waiting, and says whether it did. */
  addIfNotQueued<Args extends unknown[]>(job: (...args: Args) => unknown, ...args: Args): boolean {
    if (this.isQueued(job)) return false;
    this.add(job, ...args);
    return true;
  }

  /** Whether that function is waiting to run. */
  isQueued(job: (...args: never[]) => unknown): boolean {
    return this.#waiting.values().some((entry) => entry.job === job);
  }

  /** Drops every waiting job of that function, and says whether there was one. */
  delete(job: (...args: never[]) => unknown): boolean {
    const dropped = [...this.#waiting].filter((entry) => entry.job === job);
    for (const entry of dropped) this.#cancel(entry, "it was deleted");
    return dropped.length > 0;
  }

  /** Resolves when no job is running or waiting. A job must not await it. */
  async idle(): Promise<void> {
    while (this.#workers.size > 0) await Promise.all(this.#workers);
  }

  /** Its state and figures, for a supervision tree. */
  inspect(): ActorReport {
    const depth = Math.max(this.#running + this.#waiting.size - this.#concurrency, 0);
    return {
      state: this.#closed ? "closed" : this.#workers.size > 0 ? "working" : "idle",
      counters: { ...this.#counters },
      queues: { jobs: { depth, limit: this.#maxQueued, overflows: this.#overflows } },
    };
  }

  /** Drops the jobs that wait, and resolves when those that run have ended. */
  close(): Promise<void> {
    this.#closed = true;
    for (const entry of this.#waiting) this.#cancel(entry, "the work queue was closed");
    return this.idle();
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #cancel(entry: Entry, reason: string): void {
    this.#waiting.delete(entry);
    entry.outcome.reject(new GantryError("CANCELLED", `the job did not run: ${reason}`));
  }

  async #run(entry: Entry): Promise<void> {
    const { job, args, outcome } = entry;
    this.#waiting.delete(entry);
    this.#running++;
    try {
      outcome.resolve(await job(...args as never[]));
      this.#counters.done++;
    } catch (error) {
      this.#counters.failed++;
      log.error("A job failed: {reason}", { reason: messageOf(error) });
      outcome.reject(error);
    }
    this.#running--;
  }
}
