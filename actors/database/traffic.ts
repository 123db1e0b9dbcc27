import type { RowOperation } from "../messages.ts";

/** The most operations on one table that are under way at once. */
const MAX_RUNNING_OPERATIONS = 8;

/** An operation, and the way to answer its caller. */
export interface Job extends PromiseWithResolvers<unknown> {
  operation: RowOperation;
  row: string | undefined;
}

/** Decides what may run: operations on one row keep their order, and `clear` runs alone. */
export class Traffic {
  /** Jobs in the order in which they came. Those ahead of `#next` have been looked at. */
  #queue: Job[] = [];
  #next = 0;
  readonly #running = new Set<Job>();
  /** For each row that is being worked on, the jobs that wait for it. */
  readonly #behind = new Map<string, Job[]>();
  readonly #freed: Job[] = [];
  /** Every job that has not been settled. */
  readonly all = new Set<Job>();

  add(job: Job): void {
    this.#queue.push(job);
    this.all.add(job);
  }

  /** The next job that may start, which counts as running from now on. */
  take(): Job | undefined {
    const [first] = this.#running;
    if (this.#running.size >= MAX_RUNNING_OPERATIONS || first?.operation.kind === "clear") {
      return undefined;
    }
    const job = this.#freed.shift() ?? this.#takeQueued();
    if (job) this.#running.add(job);
    return job;
  }

  finish(job: Job): void {
    this.#running.delete(job);
    this.all.delete(job);
    if (job.row === undefined) return;
    const next = this.#behind.get(job.row)!.shift();
    if (next) this.#freed.push(next);
    else this.#behind.delete(job.row);
  }

  #takeQueued(): Job | undefined {
    if (this.#next > this.#queue.length / 2) {
      [this.#queue, this.#next] = [this.#queue.slice(this.#next), 0];
    }
    for (let job; (job = this.#queue[this.#next]);) {
      if (job.operation.kind === "clear" && this.#running.size > 0) return undefined;
      this.#next++;
      if (job.row === undefined) return job;
      if (!this.#behind.has(job.row)) return (this.#behind.set(job.row, []), job);
      this.#behind.get(job.row)!.push(job);
    }
  }
}
