import type { QueueReport } from "../supervisor/tree.ts";
import { PlcError, type PlcLink } from "./driver.ts";

/** The most writes and one-off reads that may wait for one PLC. */
export const MAX_QUEUED_REQUESTS = 1_000;

/** Something that a caller wants of a PLC, between its polls. */
export interface PlcRequest {
  run(link: PlcLink): Promise<unknown>;
  /** The tags that it writes. */
  written: readonly string[];
}

/** A request, and the way to answer its caller. */
export interface Job extends PlcRequest, PromiseWithResolvers<unknown> {
  queuedAt: number;
  /** The PLC's answer, once it has given one. */
  outcome?: { result: unknown } | { error: unknown };
}

/** The requests that wait for one PLC, in order, and the one that is under way. */
export class RequestQueue {
  /** The job that is under way. */
  current: Job | undefined;

  readonly #plc: string;
  readonly #waiting: Job[] = [];
  #overflows = 0;

  constructor(plc: string) {
    this.#plc = plc;
  }

  get isEmpty(): boolean {
    return this.#waiting.length === 0;
  }

  /** Queues a request, and settles when it has been made or given up. */
  add(request: PlcRequest): Promise<unknown> {
    const job = { ...request, ...Promise.withResolvers(), queuedAt: performance.now() };
    if (this.#waiting.length < MAX_QUEUED_REQUESTS) this.#waiting.push(job);
    else job.reject(this.#busy(`${MAX_QUEUED_REQUESTS} requests are waiting already`));
    return job.promise;
  }

  /** Refuses what has waited more than `patience` ms: a command that comes late is a wrong one. */
  expire(patience: number): void {
    while (!this.isEmpty && performance.now() - this.#waiting[0].queuedAt > patience) {
      this.#waiting.shift()!.reject(this.#busy(`the request waited more than ${patience} ms`));
    }
  }

  /** Makes the next job the current one. */
  begin(): void {
    this.current = this.#waiting.shift();
  }

  /** Tells the caller of the current job what the PLC answered, or that the link failed first. */
  finish(reason = ""): void {
    const job = this.current;
    this.current = undefined;
    if (!job) return;
    if (!job.outcome) job.reject(this.#unanswered(job, reason));
    else if ("error" in job.outcome) job.reject(job.outcome.error);
    else job.resolve(job.outcome.result);
  }

  /** Refuses all that waits, so that nothing is ever sent after a reconnect. */
  refuseWaiting(reason: string): void {
    for (const job of this.#waiting.splice(0)) job.reject(notConnected(this.#plc, reason));
  }

  report(): QueueReport {
    return { depth: this.#waiting.length, limit: MAX_QUEUED_REQUESTS, overflows: this.#overflows };
  }

  #unanswered({ written }: Job, reason: string): PlcError {
    if (written.length === 0) {
      return new PlcError("LINK_LOST", `the link to ${this.#plc} failed: ${reason}`);
    }
    const tags = written.slice(0, 10).join(", ");
    return new PlcError(
      "OUTCOME_UNKNOWN",
      `the link to ${this.#plc} failed while writing ${tags} (${reason}): ` +
        "the outcome is unknown. Read the value before you write again",
    );
  }

  #busy(reason: string): PlcError {
    this.#overflows++;
    return new PlcError("BUSY", `${this.#plc} is busy: ${reason}. Nothing was sent`);
  }
}

/** The error for a request to a PLC that is away. */
export function notConnected(plc: string, reason: string): PlcError {
  return new PlcError("NOT_CONNECTED", `${plc} is not connected, so nothing was sent: ${reason}`);
}
