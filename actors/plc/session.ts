import type { Actor } from "xstate";
import { messageOf } from "../errors.ts";
import { stateName, watchedActor } from "../run_actor.ts";
import type { ActorReport } from "../supervisor/tree.ts";
import type { TagWrite } from "./driver.ts";
import { sessionMachine } from "./session_machine.ts";
import { type SessionOptions, SessionState } from "./session_state.ts";
import { notConnected } from "./write_queue.ts";
import { checkWriteRules } from "./write_rules.ts";

const STOPPED = "the gateway stopped reading this PLC";

/** The handle on a running PLC session. It begins to connect at once. */
export class PlcSession implements AsyncDisposable {
  readonly #state: SessionState;
  readonly #actor: Actor<typeof sessionMachine>;
  #lastWrite: Promise<unknown> = Promise.resolve();
  #closing = false;

  /** `onCrash` hears of a throw inside the session, which by then has released everything. */
  constructor(options: SessionOptions, onCrash: (error: Error) => void) {
    this.#state = new SessionState(options);
    this.#actor = watchedActor(sessionMachine, this.#state, (crash) => {
      try {
        this.#state.release(crash ? `the session crashed: ${messageOf(crash)}` : STOPPED);
      } catch (error) {
        crash ??= error as Error;
      }
      if (crash) onCrash(crash);
    });
    this.#actor.start();
  }

  /** Checks every write, then makes them once, in order. It rejects with a `PlcError`. */
  async write(writes: readonly TagWrite[]): Promise<void> {
    const { tags, options, problem } = this.#state;
    for (const write of writes) {
      checkWriteRules(write, tags.rulesOf(write.tag));
      options.driver.check(write);
    }
    const snapshot = this.#actor.getSnapshot();
    if (this.#closing || snapshot.status !== "active" || !snapshot.matches("ready")) {
      throw notConnected(options.name, this.#closing ? STOPPED : problem ?? "still connecting");
    }
    const written = this.#state.writes.add(writes);
    this.#lastWrite = Promise.allSettled([this.#lastWrite, written]).then(() => {});
    this.#actor.send({ type: "write" });
    await written;
  }

  report(): ActorReport {
    const { problem, counters, tags, writes } = this.#state;
    return {
      state: stateName(this.#actor.getSnapshot().value),
      ...(problem && { problem }),
      counters: { ...counters, tags: tags.names.length, badTags: tags.badCount },
      queues: { writes: writes.report() },
    };
  }

  /** Refuses the writes that wait, lets the one under way finish, and turns every tag bad. */
  async close(): Promise<void> {
    this.#closing = true;
    this.#state.writes.refuseWaiting(STOPPED);
    await this.#lastWrite;
    if (this.#actor.getSnapshot().status === "active") this.#actor.send({ type: "close" });
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
