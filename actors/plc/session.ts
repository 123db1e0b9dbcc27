import type { Actor } from "xstate";
import { messageOf } from "../errors.ts";
import { stateName, watchedActor } from "../run_actor.ts";
import type { ActorReport } from "../supervisor/tree.ts";
import { PlcError, type PlcLink, type Reading, type TagWrite } from "./driver.ts";
import { notConnected, type PlcRequest } from "./request_queue.ts";
import { sessionMachine } from "./session_machine.ts";
import { type SessionOptions, SessionState } from "./session_state.ts";
import type { TagRules } from "./tag_table.ts";
import { applyWriteRules } from "./write_rules.ts";

const STOPPED = "the gateway stopped reading this PLC";

/** The handle on a running PLC session. It begins to connect at once, and reconnects for ever. */
export class PlcSession<Link extends PlcLink = PlcLink> implements AsyncDisposable {
  readonly #state: SessionState;
  readonly #actor: Actor<typeof sessionMachine>;
  #requestsDone: Promise<unknown> = Promise.resolve();
  #closing = false;

  /** `onCrash` hears of a throw inside the session, which by then has released everything. */
  constructor(options: SessionOptions<Link>, onCrash: (error: Error) => void) {
    this.#state = new SessionState(options);
    this.#actor = watchedActor(sessionMachine, this.#state, (crash) => {
      this.#closing = true;
      try {
        this.#state.release(crash ? `the session crashed: ${messageOf(crash)}` : STOPPED);
      } catch (error) {
        crash ??= error as Error;
      }
      if (crash) onCrash(crash);
    });
    this.#actor.start();
  }

  /** The link, while it takes requests. It is for what the driver has learnt, not for asking the PLC. */
  get link(): Link | undefined {
    return !this.#closing && this.#actor.getSnapshot().matches("ready")
      ? this.#state.link as Link
      : undefined;
  }

  /** Replaces the tags that are polled. */
  define(tags: readonly TagRules[]): void {
    if (this.#closing) return;
    this.#state.define(tags);
    this.#state.spoil();
    this.#actor.send({ type: "wake" });
  }

  /** Reads any tags once, as they are in the PLC. It rejects with a `PlcError` if the link fails. */
  read(tags: readonly string[]): Promise<Reading[]> {
    return this.#request({ run: (link) => link.read(tags), written: [] }) as Promise<Reading[]>;
  }

  /** Checks every write, then makes them once, in order. It rejects with a `PlcError`. */
  async write(given: readonly TagWrite[]): Promise<void> {
    const { tags, options } = this.#state;
    const writes = given.map(({ tag, value }) => {
      if (value === undefined) {
        throw new PlcError(
          "INVALID_VALUE",
          `the write to ${tag} has no value. Give { "value": … }`,
        );
      }
      // A copy, so that what is sent is what was checked, whatever the caller does meanwhile.
      const write = { tag, value: copyOf(value) };
      return options.unrestricted ? write : applyWriteRules(write, tags.rulesOf(tag));
    });
    for (const write of writes) options.driver.check(write);
    await this.#request({
      run: (link) => link.write(writes),
      written: writes.map(({ tag }) => tag),
    });
  }

  report(): ActorReport {
    const { problem, counters, tags, schedule, requests } = this.#state;
    return {
      state: stateName(this.#actor.getSnapshot().value).replace(".waiting", ""),
      ...(problem && { problem }),
      counters: {
        ...counters,
        overruns: schedule.overruns,
        tags: tags.size,
        badTags: tags.badCount,
      },
      queues: { requests: requests.report() },
    };
  }

  /**
   * Refuses the requests that wait, lets the one under way finish, and turns every tag bad. After
   * `patience` milliseconds it drops the link, and a write under way has an unknown outcome.
   */
  async close(patience?: number): Promise<void> {
    this.#closing = true;
    this.#state.requests.refuseWaiting(STOPPED);
    const end = (): void => {
      if (this.#actor.getSnapshot().status === "active") this.#actor.send({ type: "close" });
    };
    const timer = patience === undefined ? undefined : setTimeout(end, patience);
    await this.#requestsDone;
    clearTimeout(timer);
    end();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #request(request: PlcRequest): Promise<unknown> {
    const { options, problem, requests } = this.#state;
    if (!this.link) {
      return Promise.reject(
        notConnected(options.name, this.#closing ? STOPPED : problem ?? "still connecting"),
      );
    }
    const done = requests.add(request);
    this.#requestsDone = Promise.allSettled([this.#requestsDone, done]).then(() => {});
    this.#actor.send({ type: "wake" });
    return done;
  }
}

function copyOf(value: unknown): unknown {
  try {
    return typeof value === "object" ? structuredClone(value) : value;
  } catch {
    // It holds a function or the like, which every driver refuses by name.
    return value;
  }
}
