import { GantryError, messageOf } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";
import { checkArguments, isEmitterArgument, type Listener } from "./client_arguments.ts";
import { labelOf, type Reply, type Target } from "./client_calls.ts";
import type { ClientSession } from "./client_session.ts";
import {
  CALL_ALL,
  CALLBACK,
  CREATE_ISOLATED,
  CREATE_SHARED,
  DELETE,
  EVENT,
  REMOVERS,
} from "./wire.ts";

const log = loggerFor("vrpc", "client");

/** The most lasting listeners, and the most callbacks that have not been called yet. */
const MAX_CALLBACKS = 10_000;
const LIFE_CYCLE = [CREATE_SHARED, CREATE_ISOLATED, DELETE];
const ADDERS = ["on", "addListener"];

/** A listener that may hear no more, and that the client cannot register again by itself. */
export interface LostListener {
  /** The agent that it was registered with. */
  agent: string;
  /** The class. */
  className: string;
  /** The instance, unless the function is static. */
  instance?: string;
  /** The event, or the function that was given the callback. */
  event: string;
  /** Why, in words. */
  reason: string;
}

interface LastingListener {
  id: string;
  topic: string;
  target: Target;
  event: string;
  listener: Listener;
  /** Added by an `on`, which can be undone and done again. Any other call is never repeated. */
  isRenewable: boolean;
  /** `adding` until the first answer; `stale` when the agent may have forgotten it. */
  state: "adding" | "live" | "stale" | "renewing";
  /** Counts the outages, so that a renewal notices one that overtook it. */
  outages: number;
}

/** Calls a user's function, whose failure must not harm the client. */
export function guarded(call: () => unknown): void {
  Promise.try(call).catch((error) => log.error("A listener failed: {error}", { error }));
}

/** Makes calls whose arguments may be functions, and keeps their listeners alive over outages. */
export class Callbacks {
  readonly #session: ClientSession;
  readonly #lost: (listener: LostListener) => void;
  readonly #single = new Map<string, Listener>();
  readonly #lasting = new Map<string, LastingListener>();

  constructor(session: ClientSession, lost: (listener: LostListener) => void) {
    this.#session = session;
    this.#lost = lost;
  }

  /** Calls `name`. Its callbacks are called once, unless `isLasting` or it adds a listener. */
  async call(target: Target, name: string, given: unknown[], isLasting = false): Promise<unknown> {
    const args = checkArguments(labelOf(target, name), given);
    const isForAll = name === CALL_ALL;
    const method = isForAll ? args[0] as string : name;
    const [event, listener] = isForAll ? args.slice(1) : args;
    const isListening = typeof event === "string" && typeof listener === "function";
    if (isListening && REMOVERS.includes(method)) {
      const known = this.#find(target, event).findLast((each) => each.listener === listener);
      return known ? await this.#remove(known, name, args.slice(0, isForAll ? 2 : 1)) : true;
    }
    if (method === "removeAllListeners") {
      if (typeof event !== "string") {
        throw new GantryError("INVALID_ARGUMENT", `${labelOf(target, name)} needs an event's name`);
      }
      // The official agent would take the listeners of its other clients too.
      const off = (known: LastingListener): Promise<unknown> =>
        this.#remove(known, isForAll ? name : "off", isForAll ? ["off", event] : [event]);
      await Promise.all(this.#find(target, event).map(off));
      return true;
    }
    const addsTo = isListening && ADDERS.includes(method) ? event : undefined;
    return await this.#send(target, name, args, { method, addsTo, isLasting });
  }

  /** Hands a message to its callback. Returns whether it had one. */
  hear({ i, a }: Reply): boolean {
    const listener = this.#single.get(i) ?? this.#lasting.get(i)?.listener;
    this.#single.delete(i);
    if (listener) guarded(() => listener(...Array.isArray(a) ? a : []));
    return listener !== undefined;
  }

  /** Stops hearing the lasting callbacks of one event or function, or all, of `target`. */
  forget(target: Target, event?: string): void {
    for (const each of this.#find(target, event)) this.#drop(each);
  }

  /** Notes that agents may have forgotten listeners: all, or those of one agent or its instances. */
  doubt(agent?: string, instances?: string[]): void {
    for (const each of this.#lasting.values()) {
      if (agent && each.target.agent !== agent) continue;
      if (instances && !instances.includes(each.target.instance!)) continue;
      each.outages++;
      if (each.state === "live") each.state = "stale";
    }
  }

  /** Subscribes and registers again each doubted listener whose instance can be reached. */
  renew(): void {
    for (const each of this.#lasting.values()) {
      if (each.state === "stale" && this.#isReachable(each.target)) this.#renew(each);
    }
  }

  /**
   * Sends a call with ids in the place of its callbacks, which are forgotten again if it fails.
   * `method` is what the instance runs, also under call-all; `addsTo` is the event of an `on`.
   */
  async #send(
    target: Target,
    name: string,
    args: unknown[],
    { method, addsTo, isLasting }: { method: string; addsTo?: string; isLasting: boolean },
  ): Promise<unknown> {
    this.#session.checkReachable(target, name);
    const singles: string[] = [];
    const added: LastingListener[] = [];
    const keep = (event: string, listener: Listener): string => {
      added.push(this.#add(target, event, listener, addsTo !== undefined && name !== CALL_ALL));
      return added.at(-1)!.id;
    };
    try {
      const sent = args.map((arg) => {
        if (isEmitterArgument(arg)) {
          return keep(method, (...a) => arg.emitter.emit(arg.event, ...a));
        }
        if (typeof arg !== "function") return arg;
        if (addsTo !== undefined || isLasting) return keep(addsTo ?? method, arg as Listener);
        singles.push(this.#addSingle(arg as Listener));
        return singles.at(-1);
      });
      if (added.length) await Promise.all(added.map(({ topic }) => this.#session.subscribe(topic)));
      const isPersonal = added.length + singles.length > 0 || LIFE_CYCLE.includes(name);
      const result = await this.#session.request(target, name, sent, isPersonal);
      for (const each of added) each.state = each.outages ? "stale" : "live";
      if (added.some(({ outages }) => outages)) this.renew();
      return result;
    } catch (error) {
      for (const id of singles) this.#single.delete(id);
      for (const each of added) this.#drop(each);
      throw error;
    }
  }

  async #renew(lasting: LastingListener): Promise<void> {
    const { id, topic, target, event, outages } = lasting;
    const send = (name: string): Promise<unknown> =>
      this.#session.request(target, name, [event, id], true);
    lasting.state = "renewing";
    try {
      await this.#session.subscribe(topic);
      if (lasting.isRenewable) {
        // Whether or not the agent still has the listener, this leaves it there exactly once.
        await send("off").catch((error) => {
          if (error.code !== "REMOTE_ERROR") throw error;
        });
        if (this.#lasting.has(id)) await send("on");
      } else this.#report(lasting, "the agent may have forgotten it, and no call is sent twice");
      lasting.state = lasting.outages === outages ? "live" : "stale";
    } catch (error) {
      lasting.state = "stale";
      const isWorthRetrying = lasting.outages !== outages ||
        (error as GantryError).code === "TIMEOUT" && !target.isIsolated;
      if (!isWorthRetrying) {
        this.#report(lasting, messageOf(error));
        this.#drop(lasting);
      }
    }
    this.renew();
  }

  #report(
    { id, target: { agent, className, instance }, event }: LastingListener,
    reason: string,
  ): void {
    if (!this.#lasting.has(id)) return;
    log.warn("A listener for {event} on {agent} is lost: {reason}", { event, agent, reason });
    this.#lost({ agent, className, instance, event, reason });
  }

  #isReachable({ agent, className, instance, isIsolated }: Target): boolean {
    const info = this.#session.directory.classes(agent)[className];
    if (!info || !this.#session.isConnected) return false;
    return !instance || isIsolated || info.instances.includes(instance);
  }

  async #remove(lasting: LastingListener, name: string, args: unknown[]): Promise<unknown> {
    const { target, state, id } = lasting;
    this.#drop(lasting);
    if (!this.#isReachable(target)) return true;
    try {
      return await this.#session.request(target, name, [...args, id], true);
    } catch (error) {
      // In the middle of a renewal, the agent may rightly not know the listener.
      if (state === "live") throw error;
      return true;
    }
  }

  #add(target: Target, event: string, listener: Listener, isRenewable: boolean): LastingListener {
    if (this.#lasting.size >= MAX_CALLBACKS) {
      throw new GantryError("BUSY", `A client may have ${MAX_CALLBACKS} listeners: remove some`);
    }
    const { agent, className, instance } = target;
    const level = `${event.slice(0, 64).replace(/\W/g, "_")}-${this.#session.nextId()}`;
    const base = `${this.#session.settings.domain}/${agent}/${className}`;
    const topic = `${base}/${instance ? `${instance}:` : ""}${level}`;
    const id = EVENT + topic;
    const lasting: LastingListener = {
      id,
      topic,
      target,
      event,
      listener,
      isRenewable,
      outages: 0,
      state: "adding",
    };
    this.#lasting.set(id, lasting);
    return lasting;
  }

  #addSingle(listener: Listener): string {
    // Many are never called, such as those for failures, so refusing new ones would end all calls.
    if (this.#single.size >= MAX_CALLBACKS) this.#single.delete(this.#single.keys().next().value!);
    const id = CALLBACK + this.#session.nextId();
    this.#single.set(id, listener);
    return id;
  }

  #drop({ id, topic }: LastingListener): void {
    this.#lasting.delete(id);
    this.#session.unsubscribe(topic);
  }

  #find({ agent, className, instance }: Target, name?: string): LastingListener[] {
    return [...this.#lasting.values()].filter(({ target, event }) =>
      target.agent === agent && target.className === className && target.instance === instance &&
      (name ?? event) === event
    );
  }
}
