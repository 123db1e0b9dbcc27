import { EventEmitter } from "node:events";
import type { Actor } from "xstate";
import { checkRange, GantryError, MAX_DELAY, messageOf, show } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";
import { frame, FrameType } from "../../actors/messages.ts";
import { stateName, watchedActor } from "../../actors/run_actor.ts";
import type { ActorReport } from "../../actors/supervisor/tree.ts";
import { regulatorMachine } from "../../actors/vsoa/regulator.ts";
import { patternsFor } from "../../actors/vsoa/urls.ts";
import type { Client } from "./client.ts";
import { packetSize } from "./codec.ts";
import { checkUrl, type Payload, type ReceivedPayload, withPayload } from "./payload.ts";
import type { Robot } from "./robot.ts";
import { Server } from "./server.ts";
import { attempt, emitSafely } from "./user_code.ts";

const log = loggerFor("vsoa", "regulator");
/** The most URLs that can have a message held. */
const MAX_HELD = 100_000;

/** The events of a {@link Regulator}. */
export interface RegulatorEvents {
  /** The latest message of a URL. */
  message: [url: string, payload: ReceivedPayload, quick: boolean];
}

/**
 * Slows messages down: each URL gets at most one a period, and always its latest. On a client or a
 * robot it takes what they receive. On a server it takes {@link update}s, and publishes them.
 *
 * @example
 * ```ts ignore
 * using regulator = Regulator.slot(client, 1000, "/tags/");
 * regulator.on("message", (url, { param }) => console.log(url, param));
 * ```
 */
export class Regulator extends EventEmitter<RegulatorEvents>
  implements Disposable, AsyncDisposable {
  readonly #actor: Actor<typeof regulatorMachine>;
  readonly #server: Server | undefined;
  readonly #source: EventEmitter | undefined;
  readonly #slots = new Set<string>();
  readonly #held = new Map<string, { payload: Payload; quick: boolean }>();
  readonly #counters = { released: 0, replaced: 0 };
  #overflows = 0;
  readonly #receive = (url: string, payload: Payload, quick: boolean): void =>
    void this.update(url, payload, quick);
  // After a robot's `disconnect`, a message says that the value is fresh again.
  readonly #forget = (): void => this.#held.clear();

  /** Creates a regulator with no slots. `period` is in milliseconds, and at least 1. */
  constructor(owner: Client | Robot | Server, period: number) {
    super();
    if (!(owner instanceof EventEmitter)) {
      const message = `a regulator needs a client, a robot or a server, not ${show(owner)}`;
      throw new GantryError("INVALID_ARGUMENT", message);
    }
    this.#actor = watchedActor(regulatorMachine, {
      period: checkRange("period", period, 1, MAX_DELAY),
      isHolding: () => this.#held.size > 0,
      release: () => this.#release(),
    }, (crash) => crash && reportError(crash)).start();
    if (owner instanceof Server) this.#server = owner;
    else this.#source = (owner as EventEmitter).on("message", this.#receive);
    this.#source?.on("disconnect", this.#forget);
  }

  /** Creates a regulator with one slot. */
  static slot(owner: Client | Robot | Server, period: number, url: string): Regulator {
    checkUrl(url);
    return new Regulator(owner, period).slot(url);
  }

  /** Regulates `url`, or if it ends in `/`, all that lies under it. It does not subscribe. */
  slot(url: string): this {
    this.#checkOpen();
    this.#slots.add(checkUrl(url));
    return this;
  }

  /** Removes a slot, and drops what was held only for it. */
  unslot(url: string): this {
    this.#slots.delete(checkUrl(url));
    for (const held of this.#held.keys()) if (!this.hasSlot(held)) this.#held.delete(held);
    return this;
  }

  /** Whether any slot takes `url`. */
  hasSlot(url: string): boolean {
    return patternsFor(url).some((pattern) => this.#slots.has(pattern));
  }

  /** Changes the period, the one that is running included. */
  period(period: number): this {
    this.#checkOpen();
    this.#actor.send({ type: "period", period: checkRange("period", period, 1, MAX_DELAY) });
    return this;
  }

  /**
   * Takes the latest message of `url`. It returns false if no slot takes it, or too much is held.
   *
   * @throws On a server, if the payload is more than a packet holds.
   */
  update(url: string, payload: Payload = {}, quick = false): boolean {
    if (typeof url !== "string" || !this.hasSlot(url)) return false;
    // By the time of the publish, there is no caller left to tell.
    if (this.#server) packetSize(withPayload(frame(FrameType.PUBLISH, { url }), payload), quick);
    if (this.#held.has(url)) this.#counters.replaced++;
    else if (this.#held.size >= MAX_HELD) {
      this.#overflows++;
      return false;
    }
    this.#held.set(url, { payload, quick });
    if (this.#actor.getSnapshot().value === "idle") this.#actor.send({ type: "held" });
    return true;
  }

  /** Drops the message that is held for `url`, and says whether there was one. */
  clear(url: string): boolean {
    return this.#held.delete(url);
  }

  /** Its state and figures, for a supervision tree. */
  inspect(): ActorReport {
    return {
      state: stateName(this.#actor.getSnapshot().value),
      counters: { ...this.#counters },
      queues: { held: { depth: this.#held.size, limit: MAX_HELD, overflows: this.#overflows } },
    };
  }

  /** Drops the slots and what is held. The regulator cannot be used again. */
  close(): void {
    this.#source?.off("message", this.#receive).off("disconnect", this.#forget);
    this.#slots.clear();
    this.#held.clear();
    if (this.#actor.getSnapshot().status === "active") this.#actor.send({ type: "close" });
  }

  /** The same as {@link close}. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return Promise.resolve(this.close());
  }

  #checkOpen(): void {
    if (this.#actor.getSnapshot().status === "active") return;
    throw new GantryError("CLOSED", "the regulator is closed; make another");
  }

  #release(): void {
    // A listener may update, unslot or close, so each URL is looked up as its turn comes.
    for (const url of [...this.#held.keys()]) {
      const message = this.#held.get(url);
      if (!message) continue;
      this.#held.delete(url);
      this.#counters.released++;
      attempt(() => {
        this.#server?.publish(url, message.payload, message.quick);
        emitSafely(this, "message", url, message.payload, message.quick);
      }, (error) => log.error("Cannot hand on {url}: {reason}", { url, reason: messageOf(error) }));
    }
  }
}
