import type { Actor, AnyActorLogic, InputFrom } from "xstate";
import { toError } from "../errors.ts";
import { stateName, watchedActor } from "../run_actor.ts";
import type { ChildScope } from "./spec.ts";
import type { ActorReport } from "./tree.ts";

/** What a scope tells the run that owns it. */
export interface ScopeOwner {
  /** The child has ended by itself: with an error if it crashed. */
  ended(error?: Error): void;
  cleanUpFailed(error: Error): void;
}

/** Holds the abort signal and clean-ups of one run, outside any machine that might throw. */
export class Scope {
  readonly #abort = new AbortController();
  readonly #cleanUps: (() => unknown)[] = [];
  readonly #owner: ScopeOwner;
  #released = false;

  /** What the child says of itself. */
  report: (() => ActorReport) | undefined;

  /** The part that the child sees. Its functions work when destructured. */
  readonly handle: ChildScope = {
    signal: this.#abort.signal,
    defer: (cleanUp) => {
      this.#cleanUps.push(cleanUp);
      if (this.#released) this.abandon();
    },
    use: (resource) => {
      this.handle.defer(() =>
        Symbol.asyncDispose in resource
          ? resource[Symbol.asyncDispose]()
          : resource[Symbol.dispose]()
      );
      return resource;
    },
    spawn: (logic, input) => this.#spawn(logic, input!),
    guard: (callback) => (...args) => {
      if (!this.#abort.signal.aborted) Promise.try(callback, ...args).catch(this.handle.fail);
    },
    fail: (error) => this.#owner.ended(toError(error)),
    exit: () => this.#owner.ended(),
    describe: (report) => void (this.report = report),
  };

  constructor(owner: ScopeOwner) {
    this.#owner = owner;
  }

  /** Aborts, then awaits each clean-up, last first, and those that `starting` still adds. */
  async release(starting: Promise<unknown>): Promise<void> {
    this.#abort.abort();
    await this.#unwind();
    await starting.catch(() => {});
    await this.#unwind();
  }

  /** Calls whatever clean-ups are left without waiting: one that hangs must not keep a socket open. */
  abandon(): void {
    this.#released = true;
    while (this.#cleanUps.length > 0) this.#cleanUpLast();
  }

  async #unwind(): Promise<void> {
    while (this.#cleanUps.length > 0) await this.#cleanUpLast();
  }

  #cleanUpLast(): Promise<unknown> {
    return Promise.try(this.#cleanUps.pop()!)
      .catch((thrown) => this.#owner.cleanUpFailed(toError(thrown)));
  }

  #spawn<Logic extends AnyActorLogic>(logic: Logic, input: InputFrom<Logic>): Actor<Logic> {
    const actor = watchedActor(logic, input, (error) => this.#owner.ended(error)).start();
    this.handle.defer(() => actor.stop());
    this.report ??= (): ActorReport => {
      const { value } = actor.getSnapshot();
      return value === undefined ? {} : { state: stateName(value) };
    };
    return actor;
  }
}
