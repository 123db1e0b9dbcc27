import type { Actor } from "xstate";
import { backoffDelay } from "../backoff.ts";
import { loggerFor } from "../log.ts";
import { watchedActor } from "../run_actor.ts";
import { Child, stopInReverse } from "./child.ts";
import { affectedBy, type Policy, recentRestarts, wantsRestart } from "./policy.ts";
import { type Recovery, recoveryMachine } from "./recovery.ts";
import type { ChildSpec } from "./spec.ts";
import type { ActorNode } from "./tree.ts";

const log = loggerFor("supervisor");

/** What is to be done about a child that has ended. */
export type Verdict = "leave" | "restart" | "park" | "escalate";

/** A supervisor's children and their restart history. They are in a `Map`: `spawnChild` is O(n). */
export class Family {
  readonly policy: Policy;
  readonly #children = new Map<string, Child>();
  readonly #onEnded: (child: Child, error?: Error) => void;
  readonly #recoveries = new Set<Actor<typeof recoveryMachine>>();
  readonly #restartTimes = new WeakMap<Child | Family, number[]>();

  constructor(
    policy: Policy,
    specs: readonly ChildSpec[],
    onEnded: (child: Child, error?: Error) => void,
  ) {
    this.policy = policy;
    this.#onEnded = onEnded;
    for (const spec of specs) this.#adopt(spec);
  }

  get #all(): Child[] {
    return [...this.#children.values()];
  }

  /** Claims every child for the first start. */
  launch(): Recovery {
    const claim = Symbol();
    for (const child of this.#all) child.claim = claim;
    return { children: this.#all, claim, delay: 0 };
  }

  /** Starts one more child, and resolves when it is up or has ended. */
  add(spec: ChildSpec): Promise<void> {
    return this.#adopt(spec).start();
  }

  /** Stops a child for good, and forgets it. */
  async remove(id: string): Promise<void> {
    const child = this.#children.get(id);
    if (!child) return;
    child.claim = undefined;
    child.parked = true;
    await child.stop();
    if (this.#children.get(id) === child) this.#children.delete(id);
  }

  /** Judges a child's end, and changes nothing. */
  verdict(child: Child, crashed: boolean): Verdict {
    const isSpokenFor = child.claim !== undefined || child.parked;
    if (isSpokenFor || !wantsRestart(child.spec.restart ?? "permanent", crashed)) return "leave";
    const isTooOften = this.#recentRestarts(child).length >= this.policy.intensity.restarts;
    return isTooOften ? this.policy.onGiveUp : "restart";
  }

  /** Stops those whom the strategy ties to `ended`, waits out its backoff, and starts them again. */
  restart(ended: Child): void {
    const { backoff, strategy } = this.policy;
    this.#restartTimes.set(this.#account(ended), [
      ...this.#recentRestarts(ended),
      performance.now(),
    ]);
    ended.failures = ended.age > backoff.max ? 1 : ended.failures + 1;
    const children = affectedBy(strategy, this.#all, ended);
    const claim = Symbol();
    for (const child of children) {
      child.claim = child.spec.restart === "temporary" || child.parked ? undefined : claim;
    }
    const input = { children, claim, delay: backoffDelay(backoff, ended.failures) };
    const recovery = watchedActor(recoveryMachine, input, () => this.#recoveries.delete(recovery));
    this.#recoveries.add(recovery);
    recovery.start();
  }

  /** Leaves `ended`, and those whom the strategy ties to it, stopped. */
  park(ended: Child): void {
    const children = affectedBy(this.policy.strategy, this.#all, ended);
    for (const child of children) {
      child.claim = undefined;
      child.parked = true;
    }
    log.error("{id} keeps crashing, and is parked", { id: ended.spec.id });
    stopInReverse(children);
  }

  /** Calls off every restart, and stops the children. */
  async stop(): Promise<void> {
    for (const recovery of this.#recoveries) recovery.stop();
    for (const child of this.#all) child.claim = undefined;
    if (!this.policy.stopsTogether) return await stopInReverse(this.#all);
    await Promise.all(this.#all.toReversed().map((child) => child.stop()));
  }

  /** Releases every child now, without waiting for any. */
  abandon(): void {
    for (const child of this.#all.toReversed()) child.abandon();
  }

  /** The children's nodes in the supervision tree. */
  inspect(): ActorNode[] {
    return this.#all.map((child) => child.inspect());
  }

  #adopt(spec: ChildSpec): Child {
    const child: Child = new Child(spec, (error) => this.#onEnded(child, error));
    this.#children.set(spec.id, child);
    return child;
  }

  // Parking punishes one child, so it must not count its siblings' crashes.
  #account(child: Child): Child | Family {
    return this.policy.onGiveUp === "park" ? child : this;
  }

  #recentRestarts(child: Child): number[] {
    return recentRestarts(this.policy, this.#restartTimes.get(this.#account(child)) ?? []);
  }
}
