import { GantryError } from "../errors.ts";
import type { QueueReport } from "../supervisor/tree.ts";

/** The most calls whose promises may be unsettled. */
const MAX_OPEN_CALLS = 1_000;
/** How long a promise may take, in milliseconds. Without it, hung calls would fill every place. */
export const CALL_DEADLINE = 600_000;

/** How a call ended. */
export type Outcome = { value: unknown } | { error: unknown };

/** The calls under way. Each is answered exactly once. */
export class OpenCalls {
  readonly #open = new Set<(outcome: Outcome) => void>();
  #overflows = 0;

  /** Throws if another call may not begin. */
  checkRoom(): void {
    if (this.#open.size < MAX_OPEN_CALLS) return;
    this.#overflows++;
    throw new GantryError("BUSY", `${MAX_OPEN_CALLS} calls are under way, so this one was not run`);
  }

  /** Has `answer` told how `result` ends. */
  add(result: unknown, answer: (outcome: Outcome) => void): void {
    const end = (outcome: Outcome): void => {
      clearTimeout(timer);
      if (this.#open.delete(end)) answer(outcome);
    };
    const timer = setTimeout(
      () => end(unknownOutcome(`the call did not end within ${CALL_DEADLINE} ms`)),
      CALL_DEADLINE,
    );
    this.#open.add(end);
    Promise.resolve(result).then((value) => end({ value }), (error) => end({ error }));
  }

  /** Answers all that are left, since clients wait for a promise without a deadline. */
  abandon(): void {
    for (const end of this.#open) end(unknownOutcome("the agent stopped during the call"));
  }

  report(): QueueReport {
    return { depth: this.#open.size, limit: MAX_OPEN_CALLS, overflows: this.#overflows };
  }
}

function unknownOutcome(why: string): Outcome {
  return { error: new GantryError("OUTCOME_UNKNOWN", `${why}, so its outcome is unknown`) };
}
