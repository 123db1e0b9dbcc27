import type { Actor } from "xstate";
import { checkRange, MAX_DELAY } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";
import { stateName, watchedActor } from "../../actors/run_actor.ts";
import type { ActorReport } from "../../actors/supervisor/tree.ts";
import { publisherMachine } from "../../actors/vsoa/publisher.ts";
import { checkUrl, type Payload } from "./payload.ts";
import type { Server } from "./server.ts";
import { checkFunction } from "./user_code.ts";

const log = loggerFor("vsoa", "publisher");

/** The options of a {@link Publisher}. Times are in milliseconds. */
export interface PublisherOptions {
  /** How often to publish. Default: only when triggered. */
  period?: number;
  /** Whether to use the quick channel. Default: false. */
  quick?: boolean;
  /** A message that takes longer to make is given up. Default: 60,000. */
  timeout?: number;
}

/**
 * Publishes what a function gives, on a beat, when triggered, or both. The function is not called
 * while nobody is subscribed, and can give `undefined` to publish nothing.
 *
 * @example
 * ```ts ignore
 * using clock = new Publisher(server, "/time", () => ({ param: Date.now() }), { period: 1000 });
 * ```
 */
export class Publisher implements Disposable, AsyncDisposable {
  readonly #actor: Actor<typeof publisherMachine>;
  readonly #counters = { published: 0, failed: 0 };

  /** Creates a publisher. Its first beat is one period from now. */
  constructor(
    server: Pick<Server, "publish" | "isSubscribed">,
    url: string,
    produce: (signal: AbortSignal) => Payload | undefined | Promise<Payload | undefined>,
    { period, quick = false, timeout = 60_000 }: PublisherOptions = {},
  ) {
    checkUrl(url);
    checkFunction("what makes the messages", produce);
    let logged: string | undefined;
    this.#actor = watchedActor(publisherMachine, {
      period: period === undefined ? undefined : checkRange("period", period, 1, MAX_DELAY),
      timeout: checkRange("timeout", timeout, 1, MAX_DELAY),
      publish: async (signal) => {
        const payload = server.isSubscribed(url) ? await produce(signal) : undefined;
        if (payload === undefined || signal.aborted) return;
        server.publish(url, payload, quick);
        this.#counters.published++;
        logged = undefined;
      },
      failed: (reason) => {
        this.#counters.failed++;
        // A fast beat must not fill the log with one fault.
        if (reason === logged) return;
        logged = reason;
        log.error("Cannot publish {url}: {reason}", { url, reason });
      },
    }, (crash) => crash && reportError(crash)).start();
  }

  /** Publishes now. All the triggers that come while a message is being made bring one more. */
  trigger(): void {
    this.#send("trigger");
  }

  /** Its state, its fault if the last message failed, and its figures, for a supervision tree. */
  inspect(): ActorReport {
    const { value, context: { problem } } = this.#actor.getSnapshot();
    return { state: stateName(value), counters: { ...this.#counters }, ...problem && { problem } };
  }

  /** Stops for good. A message that is being made is not published. */
  close(): void {
    this.#send("close");
  }

  /** The same as {@link close}. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return Promise.resolve(this.close());
  }

  #send(type: "trigger" | "close"): void {
    if (this.#actor.getSnapshot().status === "active") this.#actor.send({ type });
  }
}
