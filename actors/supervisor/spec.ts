import type { Actor, AnyActorLogic, InputFrom } from "xstate";
import type { Backoff } from "../backoff.ts";
import type { ActorReport } from "./tree.ts";

/** What a child is given for one run. All that it registers here is released when the run ends. */
export interface ChildScope {
  /** Aborts as soon as the run begins to end. */
  readonly signal: AbortSignal;
  /** Registers a clean-up. Clean-ups are awaited one by one, last first. */
  defer(cleanUp: () => unknown): void;
  /** Registers a resource to be disposed of, and returns it. */
  use<Resource extends AsyncDisposable | Disposable>(resource: Resource): Resource;
  /** Starts an XState actor. The child crashes if the actor throws, and exits if it finishes. */
  spawn<Logic extends AnyActorLogic>(logic: Logic, input?: InputFrom<Logic>): Actor<Logic>;
  /** Wraps a timer's or listener's callback, so that a throw or rejection crashes only this child. */
  guard<Args extends unknown[]>(callback: (...args: Args) => unknown): (...args: Args) => void;
  /** Ends the run as a crash. */
  fail(error: unknown): void;
  /** Ends the run normally. */
  exit(): void;
  /** Supplies what the supervision tree shows of this child. */
  describe(report: () => ActorReport): void;
}

/** When a child is started again: always, only after a crash, or never. */
export type RestartType = "permanent" | "transient" | "temporary";

/** Who is started again with a child: nobody, all its siblings, or those started after it. */
export type Strategy = "one_for_one" | "one_for_all" | "rest_for_one";

/** How a supervisor treats one child. */
export interface ChildOptions {
  /** The child's name, unique among its siblings. */
  id: string;
  /** Default: `permanent`. */
  restart?: RestartType;
  /** If true, a failed first start counts as a crash. By default it fails the supervisor's start. */
  optional?: boolean;
  /** How long starting may take, in milliseconds. Default: 30 s, and no limit for a supervisor. */
  startTimeout?: number;
  /** How long stopping may take, in milliseconds. Default: 5 s, and no limit for a supervisor. */
  shutdown?: number;
}

/** A child: something that can be started, any number of times. */
export interface ChildSpec extends ChildOptions {
  /** Starts one run. The next sibling starts when this settles; the child then runs until it ends. */
  start(scope: ChildScope): void | Promise<void>;
}

/** A supervisor: its children, and what it does when they end. */
export interface SupervisorSpec extends ChildOptions {
  /** Started in this order, and stopped in reverse. */
  children: readonly ChildSpec[];
  /** Default: `one_for_one`. */
  strategy?: Strategy;
  /** It gives up after more than `restarts` within `period` milliseconds. Default: 5 in 60 s. */
  intensity?: { restarts: number; period: number };
  /**
   * What giving up means. `escalate`, the default, stops every child and crashes the supervisor.
   * `park` counts restarts for each child apart, and leaves the one at fault stopped, together
   * with the siblings that the strategy ties to it.
   */
  onGiveUp?: "escalate" | "park";
  /** The wait before a restart. Default: 100 ms, doubling to 30 s, with a jitter of 0.2. */
  backoff?: Partial<Backoff>;
}
