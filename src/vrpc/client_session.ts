import { GantryError, messageOf, show } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";
import { BrokerLink } from "../mqtt/broker_link.ts";
import { labelOf, MAX_CALLS, PendingCalls, type Reply, type Target } from "./client_calls.ts";
import { type ClassInfo, Directory, type DirectoryOwner } from "./client_directory.ts";
import { type ClientSettings, randomName } from "./client_options.ts";
import { AGENT_INFO, CLASS_INFO, decode, encode, STATIC, VERSION } from "./wire.ts";

const log = loggerFor("vrpc", "client");

/** What a session tells its owner. None of these may throw. */
interface SessionOwner extends DirectoryOwner {
  connected(): void;
  lost(reason: string): void;
  /** Offers a message that may be for a callback, and returns whether it was. */
  callback(reply: Reply): boolean;
}

interface Waiter {
  check(): void;
  fail(): void;
}

/** A client's traffic with the broker: announcements in, requests out, replies in. */
export class ClientSession {
  readonly settings: ClientSettings;
  readonly directory: Directory;

  readonly #owner: SessionOwner;
  readonly #calls: PendingCalls;
  readonly #waiters = new Set<Waiter>();
  readonly #prefix = randomName();
  readonly #replyTopics = new Map<string, string>();
  readonly #subscribed = new Set<string>();
  #ids = 0;
  #link: BrokerLink | undefined;
  #isConnected = false;
  #isClosed = false;
  #problem = "call connect() first";

  constructor(settings: ClientSettings, owner: SessionOwner) {
    this.settings = settings;
    this.directory = new Directory(settings.domain, owner);
    this.#owner = owner;
    this.#calls = new PendingCalls(settings);
  }

  get isConnected(): boolean {
    return this.#isConnected;
  }

  /** Starts the link if need be, and waits until it is up. */
  async connect(): Promise<void> {
    if (this.#isClosed) throw this.#notConnected("Cannot connect");
    if (!this.#link) this.#problem = "it has not answered";
    const link: BrokerLink = this.#link ??= new BrokerLink(this.settings.link, {
      connected: () => this.#getReady(link),
      message: (topic, payload) => this.#hear(topic, payload),
      lost: (reason) => this.#lose(reason),
      crashed: (error) => {
        this.#link = undefined;
        this.#lose(`${error.message}; call connect() again`);
      },
    });
    const words = `Cannot connect to ${link.where}`;
    await this.#wait(() => this.#isConnected || undefined, words, () => this.#notConnected(words));
  }

  /** Waits until `find` finds something in the directory. `what` names it in errors. */
  async lookFor<Found>(what: string, find: () => Found | undefined): Promise<Found> {
    const words = `Cannot find ${what}`;
    if (!this.#isConnected) throw this.#notConnected(words);
    const { timeout, domain } = this.settings;
    const advice = `no online agent of domain ${show(domain)} announced it within ${timeout} ms`;
    return await this.#wait(
      find,
      words,
      () => new GantryError("NOT_FOUND", `${words}: ${advice}. Nothing was sent`),
    );
  }

  /** Waits until an agent is online and has announced a class. */
  classOf({ agent, className }: Target): Promise<ClassInfo> {
    return this.lookFor(
      `class ${show(className)} of agent ${show(agent)}`,
      () => this.directory.classes(agent)[className],
    );
  }

  /** An id that no other client, and no earlier call, has used. */
  nextId(): string {
    return `${this.#prefix}-${++this.#ids}`;
  }

  /** Throws unless a request for `target` can be sent now. */
  checkReachable(target: Target, name: string): void {
    const words = `${labelOf(target, name)} was not sent`;
    if (!this.#isConnected) throw this.#notConnected(words);
    if (!this.directory.isOnline(target.agent)) {
      throw new GantryError("AGENT_OFFLINE", `${words}: the agent is offline`);
    }
  }

  /** Sends a request now, once, or throws. `isPersonal` if the agent must know who is calling. */
  request(target: Target, name: string, args: unknown[], isPersonal: boolean): Promise<unknown> {
    this.checkReachable(target, name);
    const { agent, className, instance, isIsolated } = target;
    const { domain, address, qos } = this.settings;
    const i = this.nextId();
    const s = isPersonal || isIsolated ? address : this.#replyTopic(agent);
    const payload = encode({ c: instance ?? className, f: name, a: args, i, s, v: VERSION });
    const outcome = this.#calls.expect(i, target, name);
    const failed = (error: GantryError): void =>
      error.code === "BUSY" ? this.#calls.fail(i, error) : this.#calls.giveUp(i, error.message);
    const topic = `${domain}/${agent}/${className}/${instance ?? STATIC}/${name}`;
    this.#link!.publish(topic, payload, { qos }).catch(failed);
    return outcome;
  }

  /** Subscribes for this connection, ahead of any later request. */
  async subscribe(topic: string): Promise<void> {
    if (this.#subscribed.has(topic)) return;
    this.#subscribed.add(topic);
    try {
      await this.#link!.subscribe([topic], this.settings.qos);
    } catch (error) {
      this.#subscribed.delete(topic);
      throw error;
    }
  }

  unsubscribe(topic: string): void {
    // If it fails, the connection has gone, and the subscription with it.
    if (this.#subscribed.delete(topic)) this.#link?.unsubscribe([topic]).catch(() => {});
  }

  /** Says goodbye to the agents, and disconnects for good. */
  async close(): Promise<void> {
    const { topic, payload, qos } = this.settings.link.will;
    const link = this.#link;
    this.#isClosed = true;
    this.#lose("the client is closed");
    await link?.close(() => link.publish(topic, payload, { qos }));
  }

  // Agents count their promise tokens alike and do not sign them, so each gets its own reply topic.
  #replyTopic(agent: string): string {
    const { address } = this.settings;
    const { size } = this.#replyTopics;
    const topic = this.#replyTopics.get(agent) ?? (size ? `${address}~${size}` : address);
    this.#replyTopics.set(agent, topic);
    this.subscribe(topic).catch((error) => log.warn("No replies: {error}", { error }));
    return topic;
  }

  async #getReady(link: BrokerLink): Promise<void> {
    const { domain, agent, address } = this.settings;
    const base = `${domain}/${agent === "*" ? "+" : agent}`;
    // Every kind of agent publishes the full class info; the C++ one publishes no other.
    await link.subscribe([`${base}/${AGENT_INFO}`, `${base}/+/${CLASS_INFO}`], 0);
    // The retained announcements arrive ahead of the answer to this.
    await this.subscribe(address);
    if (this.#isClosed) return;
    this.#isConnected = true;
    for (const waiter of this.#waiters) waiter.check();
    this.#owner.connected();
  }

  #lose(reason: string): void {
    const wasConnected = this.#isConnected;
    this.#isConnected = false;
    this.#problem = reason;
    this.#subscribed.clear();
    this.directory.agents.clear();
    this.#calls.cutOff(`the connection ended: ${reason}`);
    if (wasConnected || this.#isClosed) this.#waiters.forEach((waiter) => waiter.fail());
    if (wasConnected) this.#owner.lost(reason);
  }

  #hear(topic: string, payload: Uint8Array): void {
    if (this.#isClosed) return;
    try {
      const message = payload.length ? decode(payload) : undefined;
      const [, agent, third, fourth] = topic.split("/");
      if (third === AGENT_INFO) this.#hearAgent(agent, message);
      else if (fourth === CLASS_INFO) this.directory.hearClass(agent, third, message);
      else return this.#hearReply(topic, message);
      for (const waiter of this.#waiters) waiter.check();
    } catch (error) {
      log.warn("Ignored a message on {topic}: {reason}", { topic, reason: messageOf(error) });
    }
  }

  #hearAgent(agent: string, message: unknown): void {
    this.directory.hearAgent(agent, message);
    if (!this.directory.isOnline(agent)) this.#calls.cutOff("the agent went offline", agent);
  }

  #hearReply(topic: string, message: Record<string, unknown> | undefined): void {
    if (typeof message?.i !== "string") throw new TypeError("it has no id");
    const reply = { ...message, i: message.i };
    if (!this.#owner.callback(reply)) this.#calls.hear(topic, reply);
  }

  #wait<Found>(find: () => Found | undefined, words: string, late: () => Error): Promise<Found> {
    const found = find();
    if (found !== undefined) return Promise.resolve(found);
    if (this.#waiters.size >= MAX_CALLS) {
      throw new GantryError("BUSY", `${words}: ${MAX_CALLS} calls are waiting already`);
    }
    const { promise, resolve, reject } = Promise.withResolvers<Found>();
    const timer = setTimeout(() => reject(late()), this.settings.timeout);
    const waiter: Waiter = {
      check: () => {
        const found = find();
        if (found !== undefined) resolve(found);
      },
      fail: () => reject(this.#notConnected(words)),
    };
    this.#waiters.add(waiter);
    const end = (): void => {
      clearTimeout(timer);
      this.#waiters.delete(waiter);
    };
    promise.then(end, end);
    return promise;
  }

  #notConnected(words: string): GantryError {
    return this.#isClosed
      ? new GantryError("CLOSED", `${words}: the client is closed`)
      : new GantryError("NOT_CONNECTED", `${words}: no connection to the broker: ${this.#problem}`);
  }
}
