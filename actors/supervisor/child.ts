import { type Actor, waitFor } from "xstate";
import { messageOf } from "../errors.ts";
import { loggerFor } from "../log.ts";
import { watchedActor } from "../run_actor.ts";
import { runMachine } from "./run.ts";
import { Scope } from "./scope.ts";
import type { ChildSpec } from "./spec.ts";
import type { ActorNode, ActorReport, ChildStatus } from "./tree.ts";

const log = loggerFor("supervisor");

interface Run {
  actor: Actor<typeof runMachine>;
  scope: Scope;
  startedAt: number;
  released: Promise<unknown>;
}

/** A child as its supervisor knows it: the current run, and the history that outlives runs. */
export class Child {
  readonly spec: ChildSpec;
  /** Identifies the recovery that is going to start this child, if one is. */
  claim: symbol | undefined;
  parked = false;
  /** How often in a row it ended soon after starting. */
  failures = 0;

  readonly #onEnded: (error?: Error) => void;
  #run: Run | undefined;
  #starts = 0;
  #lastError: ActorNode["lastError"];

  constructor(spec: ChildSpec, onEnded: (error?: Error) => void) {
    this.spec = spec;
    this.#onEnded = onEnded;
  }

  /** How long ago the latest run began, in milliseconds. */
  get age(): number {
    return this.#run ? performance.now() - this.#run.startedAt : 0;
  }

  /** Begins a run, and resolves when it is up or has ended. */
  async start(): Promise<void> {
    this.#starts++;
    const scope = new Scope({
      ended: (error) => actor.send({ type: "ended", error }),
      cleanUpFailed: (error) => this.#note("A clean-up of {id} failed: {reason}", error),
    });
    const starting = Promise.withResolvers<void>();
    const released = Promise.withResolvers<unknown>();
    const actor: Run["actor"] = watchedActor(runMachine, {
      spec: this.spec,
      scope,
      starting: starting.promise,
      onEnded: (error) => {
        if (error) this.#remember(error);
        this.#onEnded(error);
      },
      onOverdue: (error) => this.#note("{reason}", error),
    }, released.resolve).start();
    this.#run = { actor, scope, startedAt: performance.now(), released: released.promise };
    starting.resolve(Promise.try(() => this.spec.start(scope.handle)));
    await waitFor(actor, (state) => !state.matches({ alive: "starting" }));
  }

  /** Ends the current run, and resolves when it is released or its deadline has passed. */
  async stop(): Promise<void> {
    this.#send("stop");
    await this.#run?.released;
  }

  /** Ends the current run and calls its clean-ups, without waiting for any. */
  abandon(): void {
    this.#send("stop");
    this.#send("abandon");
  }

  /** Logs a crash that goes no further. One that is passed up is told by whoever deals with it. */
  logCrash(error: Error | undefined): void {
    if (error) this.#note("{id} crashed: {reason}", error);
  }

  /** This child's node in the supervision tree. */
  inspect(): ActorNode {
    const status = this.#status();
    return {
      id: this.spec.id,
      status,
      restarts: Math.max(this.#starts - 1, 0),
      ...(this.#lastError && { lastError: this.#lastError }),
      ...(["starting", "running", "stopping"].includes(status) && this.#report()),
    };
  }

  #send(type: "stop" | "abandon"): void {
    if (this.#run?.actor.getSnapshot().status === "active") this.#run.actor.send({ type });
  }

  #status(): ChildStatus {
    const state = this.#run?.actor.getSnapshot();
    if (state?.matches({ alive: "starting" })) return "starting";
    if (state?.matches({ alive: "running" })) return "running";
    if (state?.matches("stopping")) return "stopping";
    return this.parked ? "parked" : this.claim ? "waiting" : "stopped";
  }

  #report(): ActorReport | undefined {
    try {
      return this.#run?.scope.report?.();
    } catch (thrown) {
      return { problem: `its report failed: ${messageOf(thrown)}` };
    }
  }

  #remember(error: Error): void {
    this.#lastError = { message: messageOf(error), time: new Date().toISOString() };
  }

  #note(template: string, error: Error): void {
    this.#remember(error);
    log.error(template, { id: this.spec.id, reason: messageOf(error), error });
  }
}

/** Stops children one at a time, last first. */
export async function stopInReverse(children: readonly Child[]): Promise<void> {
  for (const child of children.toReversed()) await child.stop();
}
