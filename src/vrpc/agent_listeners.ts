import { GantryError, messageOf, show } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";
import type { QueueReport } from "../../actors/supervisor/tree.ts";
import { CALLBACK, EVENT, isReplyTopic, REMOVERS, standsForFunction } from "./wire.ts";

/** The most listeners that all clients together may have. */
const MAX_LISTENERS = 10_000;

const ONCE_ADDERS = ["once", "prependOnceListener"];
const ADDERS = ["on", "addListener", "prependListener", ...ONCE_ADDERS];

const log = loggerFor("vrpc");

/** One call of one function. */
export interface Call {
  client: string;
  /** The instance, or for a static function the class. */
  target: object;
  name: string;
  args: unknown[];
  /** Precedes the arguments of every callback: under call-all, the instance's name. */
  lead: unknown[];
}

interface Listener {
  client: string;
  /** The string that stood for it. */
  id: string;
  /** Absent if it was passed to a function other than `on` and its kin. */
  event?: unknown;
  target: object;
  forward(...args: unknown[]): void;
}

/** Turns the strings that stand for functions into functions, and takes lasting ones back. */
export class Listeners {
  readonly #all = new Set<Listener>();
  #overflows = 0;

  constructor(
    private readonly domain: string,
    private readonly send: (topic: string, id: string, args: unknown[]) => void,
  ) {}

  /** Has `run` make the call. A client can remove only listeners of its own. */
  call(call: Call, run: (args: unknown[]) => unknown): unknown {
    const { name, args: [event, id] } = call;
    const isOwn = (it: Listener): boolean => it.client === call.client && it.target === call.target;
    if (name === "removeAllListeners") {
      this.drop((it) => isOwn(it) && (event === undefined || it.event === event));
      return true;
    }
    // The official client sends null for a listener that it does not know.
    if (REMOVERS.includes(name) && (id === null || standsForFunction(id))) {
      this.drop((it) => isOwn(it) && it.event === event && it.id === id);
      return true;
    }
    const isAdding = ADDERS.includes(name) && standsForFunction(id);
    // An emitter would make a key of it, under which the listener could never be found again.
    if (isAdding && typeof event === "object" && event !== null) {
      throw new GantryError("INVALID_ARGUMENT", `an event's name is text, not ${show(event)}`);
    }
    const added: Listener[] = [];
    try {
      const args = call.args.map((arg, index) => {
        if (!standsForFunction(arg)) return arg;
        const forward = this.#forwarder(call, arg);
        const heard = isAdding && index === 1 ? event : undefined;
        if (heard === undefined && arg.startsWith(CALLBACK)) return forward;
        const known = this.#all.values().find((it) =>
          it.id === arg && isOwn(it) && it.event === heard
        );
        if (known) return known.forward;
        added.push(this.#add(call, arg, heard, forward));
        return added.at(-1)!.forward;
      });
      if (isAdding && added.length === 0) return true;
      const result = run(args);
      // An emitter returns itself, for chaining, and its insides are not the caller's to see.
      return result === call.target ? true : result;
    } catch (error) {
      this.drop((it) => added.includes(it));
      throw error;
    }
  }

  /** Silences those that match, and takes them off their emitters. */
  drop(matches: (listener: Listener) => boolean): void {
    for (const listener of this.#all) {
      if (!matches(listener)) continue;
      this.#all.delete(listener);
      const { target, event, forward } = listener;
      if (event === undefined) continue;
      Promise.try(() => {
        const off = Reflect.get(target, "off") ?? Reflect.get(target, "removeListener");
        return off?.call(target, event, forward);
      }).catch((error) => log.warn("a listener stays on: {reason}", { reason: messageOf(error) }));
    }
  }

  /** Whether another would be refused. */
  get isFull(): boolean {
    return this.#all.size >= MAX_LISTENERS;
  }

  /** The clients that have any. */
  clients(): string[] {
    return [...this.#all].map(({ client }) => client);
  }

  report(): QueueReport {
    return { depth: this.#all.size, limit: MAX_LISTENERS, overflows: this.#overflows };
  }

  #add(
    { client, target, name }: Call,
    id: string,
    event: unknown,
    send: Listener["forward"],
  ): Listener {
    if (this.isFull) {
      this.#overflows++;
      throw new GantryError("BUSY", `the agent has ${MAX_LISTENERS} listeners: remove some`);
    }
    const forward = (...args: unknown[]): void => {
      if (!this.#all.has(listener)) return;
      if (ONCE_ADDERS.includes(name)) this.#all.delete(listener);
      send(...args);
    };
    const listener: Listener = { client, target, id, event, forward };
    this.#all.add(listener);
    return listener;
  }

  #forwarder({ client, lead }: Call, id: string): Listener["forward"] {
    const topic = id.startsWith(EVENT) ? id.slice(EVENT.length) : client;
    if (isReplyTopic(this.domain, topic) && id.length <= 2_048) {
      return (...args) => this.send(topic, id, [...lead, ...args]);
    }
    throw new GantryError(
      "FORBIDDEN",
      `events cannot go to ${show(id)}: choose a short topic in the domain ${this.domain} ` +
        "that is no request or info topic",
    );
  }
}
