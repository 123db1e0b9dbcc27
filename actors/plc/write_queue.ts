import type { QueueReport } from "../supervisor/tree.ts";
import { PlcError, type TagWrite } from "./driver.ts";

/** The most writes that may wait for one PLC. */
export const MAX_QUEUED_WRITES = 1_000;

/** One caller's writes, and the way to answer it. */
export interface WriteJob {
  writes: readonly TagWrite[];
  queuedAt: number;
  /** What the caller is to hear if the job ends now. Undefined is success. */
  outcome: PlcError | undefined;
  settle(outcome: PlcError | undefined): void;
}

/** The writes that wait for one PLC, in order, and the one that is under way. */
export class WriteQueue {
  /** The job that is under way. */
  current: WriteJob | undefined;

  readonly #plc: string;
  #waiting: WriteJob[] = [];
  #overflows = 0;

  constructor(plc: string) {
    this.#plc = plc;
  }

  get isEmpty(): boolean {
    return this.#waiting.length === 0;
  }

  /** Queues writes, and settles when they have been made or given up. */
  add(writes: readonly TagWrite[]): Promise<void> {
    return new Promise((resolve, reject) => {
      const settle = (outcome?: PlcError): void => outcome ? reject(outcome) : resolve();
      if (this.#waiting.length < MAX_QUEUED_WRITES) {
        this.#waiting.push({ writes, queuedAt: performance.now(), outcome: undefined, settle });
      } else {
        settle(this.#busy(`${MAX_QUEUED_WRITES} writes are waiting already`));
      }
    });
  }

  /** Refuses what has waited more than `patience` ms: a command that comes late is a wrong one. */
  expire(patience: number): void {
    while (!this.isEmpty && performance.now() - this.#waiting[0].queuedAt > patience) {
      this.#waiting.shift()!.settle(this.#busy(`the write waited more than ${patience} ms`));
    }
  }

  /** Makes the next job the current one. Until the PLC answers, its outcome is unknown. */
  begin(): void {
    const job = this.current = this.#waiting.shift()!;
    const tags = job.writes.map(({ tag }) => tag).join(", ");
    job.outcome = new PlcError(
      "OUTCOME_UNKNOWN",
      `the link to ${this.#plc} failed while writing ${tags}: the outcome is unknown. ` +
        "Read the value before you write again",
    );
  }

  /** Answers the caller of the current job. */
  finish(): void {
    this.current?.settle(this.current.outcome);
    this.current = undefined;
  }

  /** Refuses all that waits, so that nothing is ever sent after a reconnect. */
  refuseWaiting(reason: string): void {
    for (const job of this.#waiting.splice(0)) job.settle(notConnected(this.#plc, reason));
  }

  report(): QueueReport {
    return { depth: this.#waiting.length, limit: MAX_QUEUED_WRITES, overflows: this.#overflows };
  }

  #busy(reason: string): PlcError {
    this.#overflows++;
    return new PlcError("BUSY", `${this.#plc} is busy: ${reason}. Nothing was sent`);
  }
}

/** The error for a write to a PLC that is away. */
export function notConnected(plc: string, reason: string): PlcError {
  return new PlcError("NOT_CONNECTED", `${plc} is not connected, so nothing was sent: ${reason}`);
}
