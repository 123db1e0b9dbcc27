import type { ChildSpec } from "../../actors/supervisor/spec.ts";

/**
 * How far into a stop each branch ahead of the recorders is given up on, in milliseconds. Whatever
 * hangs in them, the recorders are left 10 of the root's 30 s, which is what they may take to flush.
 */
const CUT_OFFS: Record<string, number | undefined> = {
  services: 10_000,
  plcs: 17_000,
  proxy: 18_000,
  listeners: 20_000,
};

/** Shares out the time of a gateway's stop. What one branch does not use goes to the next. */
export class StopDeadlines {
  #began: number | undefined;

  /** The stop begins now, unless it has already. */
  begin(): void {
    this.#began ??= performance.now();
  }

  /** `branch`, with as long to stop as is left for it when its turn comes. */
  bind(branch: ChildSpec): ChildSpec {
    const cutOff = CUT_OFFS[branch.id];
    if (cutOff === undefined) return branch;
    let left: number | undefined;
    const timeLeft = (): number =>
      this.#began === undefined
        ? cutOff
        : left ??= Math.max(Math.round(this.#began + cutOff - performance.now()), 1);
    return {
      ...branch,
      get shutdown(): number {
        return timeLeft();
      },
    };
  }
}
