import type { Backoff } from "../backoff.ts";
import { checkRange, GantryError, MAX_DELAY, show } from "../errors.ts";
import type { ChildOptions, RestartType, Strategy, SupervisorSpec } from "./spec.ts";

/** A supervisor's rules, with the defaults filled in. */
export interface Policy {
  strategy: Strategy;
  intensity: { restarts: number; period: number };
  onGiveUp: "escalate" | "park";
  backoff: Backoff;
  /** Whether its children stop all at once, and not last first. */
  stopsTogether?: boolean;
}

/** Checks a whole spec before any child starts, and returns its rules. */
export function policyOf(spec: SupervisorSpec): Policy {
  const policy: Policy = {
    strategy: spec.strategy ?? "one_for_one",
    intensity: spec.intensity ?? { restarts: 5, period: 60_000 },
    onGiveUp: spec.onGiveUp ?? "escalate",
    backoff: { initial: 100, max: 30_000, jitter: 0.2, ...spec.backoff },
  };
  checkChoice("strategy", policy.strategy, ["one_for_one", "one_for_all", "rest_for_one"]);
  checkChoice("onGiveUp", policy.onGiveUp, ["escalate", "park"]);
  checkRange("intensity.restarts", policy.intensity.restarts, 0, Infinity);
  checkRange("intensity.period", policy.intensity.period, 1, MAX_DELAY);
  checkRange("backoff.initial", policy.backoff.initial, 1, MAX_DELAY);
  checkRange("backoff.max", policy.backoff.max, 1, MAX_DELAY);
  checkRange("backoff.jitter", policy.backoff.jitter, 0, 1);
  checkChild(spec);
  const ids = new Set<string>();
  for (const child of spec.children) {
    checkChild(child);
    if (ids.has(child.id)) {
      throw new GantryError("INVALID_OPTION", `${spec.id} has two children named ${child.id}`);
    }
    ids.add(child.id);
  }
  return policy;
}

/** Throws if a child's options have a mistake. */
export function checkChild(
  { id, restart = "permanent", startTimeout, shutdown }: ChildOptions,
): void {
  if (typeof id !== "string" || id === "") {
    throw new GantryError("INVALID_OPTION", `a child's id must be a name, not ${show(id)}`);
  }
  checkChoice(`restart of ${id}`, restart, ["permanent", "transient", "temporary"]);
  checkRange(`startTimeout of ${id}`, startTimeout ?? Infinity, 1, Infinity);
  checkRange(`shutdown of ${id}`, shutdown ?? Infinity, 1, Infinity);
}

function checkChoice(name: string, value: string, choices: string[]): void {
  if (choices.includes(value)) return;
  const message = `${name} must be one of ${choices.join(", ")}, not ${show(value)}`;
  throw new GantryError("INVALID_OPTION", message);
}

/** Whether a child that has ended is to be started again. */
export function wantsRestart(restart: RestartType, crashed: boolean): boolean {
  return restart === "permanent" || (restart === "transient" && crashed);
}

/** Who is started again when `ended` has ended, in starting order. */
export function affectedBy<Child>(strategy: Strategy, children: Child[], ended: Child): Child[] {
  switch (strategy) {
    case "one_for_one":
      return [ended];
    case "one_for_all":
      return children;
    case "rest_for_one":
      return children.slice(children.indexOf(ended));
  }
}

/** Those of the restart times `times` that still count against the intensity. */
export function recentRestarts({ intensity }: Policy, times: number[]): number[] {
  const since = performance.now() - intensity.period;
  return times.filter((time) => time > since);
}
