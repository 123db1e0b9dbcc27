import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { hostname } from "node:os";
import { setImmediate } from "node:timers";
import { messageOf } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";
import { Outage } from "../../actors/outage.ts";
import type { ChildScope } from "../../actors/supervisor/spec.ts";
import type { RecentRequests } from "../../actors/vrpc/recent_requests.ts";
import { BrokerLink } from "../mqtt/broker_link.ts";
import type { Instance } from "./adapter.ts";
import { Dispatcher, type Request } from "./agent_dispatcher.ts";
import type { AgentSettings } from "./agent_options.ts";
import type { RegisteredClass } from "./registered_class.ts";
import * as wire from "./wire.ts";

const log = loggerFor("vrpc");

/** What outlasts one run of an agent. */
export interface AgentMemory {
  recent: RecentRequests;
  counters: Record<"requests" | "repeats" | "retained" | "malformed" | "unsent", number>;
  /** Whether stopping is to clear the retained topics. */
  unregisters: boolean;
  online(): void;
}

/** One run of an agent: its link to the broker, its presence there, and the requests that come. */
export class AgentSession {
  readonly #base: string;
  readonly #link: BrokerLink;
  readonly #dispatcher: Dispatcher;
  readonly #trouble = new Outage();
  #isStopping = false;

  constructor(
    private readonly settings: AgentSettings,
    private readonly memory: AgentMemory,
    scope: ChildScope,
  ) {
    this.#base = `${settings.domain}/${settings.agent}`;
    const announce = (type: RegisteredClass): void => {
      if (!this.#isStopping) this.#announce(type).catch((error) => this.#unsent(error));
    };
    this.#dispatcher = new Dispatcher(settings, {
      announce,
      send: (topic, message) => this.#send(topic, message),
      dropped: (reason) => this.#unsent(reason),
    });
    const will = { ...this.#presence("offline"), qos: 1 as const, retain: true };
    this.#link = new BrokerLink({ ...settings.link, will }, {
      connected: () => this.#connected(),
      message: scope.guard(this.#receive.bind(this)),
      crashed: (error) => scope.fail(error),
    });
    const watcher = scope.guard((type: RegisteredClass, instance?: Instance) => {
      if (instance) this.#dispatcher.hostChanged(instance);
      announce(type);
    });
    settings.registry.watchers.add(watcher);
    scope.defer(async () => {
      this.#isStopping = true;
      settings.registry.watchers.delete(watcher);
      this.#dispatcher.stop();
      await this.#link.close(() => this.#goodbye());
      await this.#dispatcher.instances.closed();
    });
    scope.describe(() => {
      const report = this.#link.report();
      const counters = { ...report.counters, ...memory.counters };
      return { ...report, counters, queues: this.#dispatcher.report() };
    });
  }

  async #connected(): Promise<void> {
    const { domain, qos } = this.settings;
    this.#dispatcher.reconnected();
    this.#trouble.end();
    await this.#link.subscribe([`${this.#base}/+/+/+`, `${domain}/+/+/${wire.CLIENT_INFO}`], qos);
    if (this.#isStopping) return;
    // In this order: the official client looks at the status only when a class is announced.
    await Promise.all([this.#retain(this.#presence("online")), ...this.#announceAll()]);
    // By then the link has noted that it is ready.
    setImmediate(this.memory.online);
  }

  #goodbye(): Promise<unknown> {
    const offline = this.#presence("offline");
    if (!this.memory.unregisters) {
      return Promise.all([this.#retain(offline), ...this.#announceAll()]);
    }
    const topics = [...this.settings.registry.classes.keys()].flatMap((name) =>
      [wire.CLASS_INFO, wire.CLASS_INFO_CONCISE].map((info) => `${this.#base}/${name}/${info}`)
    );
    const blanks = [offline.topic, ...topics].map((topic) => ({ topic, payload: "" }));
    return Promise.all([offline, ...blanks].map((message) => this.#retain(message)));
  }

  #presence(status: string): { topic: string; payload: string } {
    const info = { status, hostname: hostname(), version: this.settings.version, v: wire.VERSION };
    return { topic: `${this.#base}/${wire.AGENT_INFO}`, payload: wire.encode(info) };
  }

  #announceAll(): Promise<void>[] {
    return [...this.settings.registry.classes.values()].map((type) => this.#announce(type));
  }

  async #announce(type: RegisteredClass): Promise<void> {
    const instances = this.#dispatcher.instances.shared(type).map(({ name }) => name);
    const info = { className: type.name, instances, ...type.listing(), v: wire.VERSION };
    const [concise, full] = [info, { ...info, meta: type.meta() }].map(wire.encode);
    const topic = `${this.#base}/${type.name}`;
    await Promise.all([
      this.#retain({ topic: `${topic}/${wire.CLASS_INFO}`, payload: full }),
      this.#retain({ topic: `${topic}/${wire.CLASS_INFO_CONCISE}`, payload: concise }),
    ]);
  }

  #retain({ topic, payload }: { topic: string; payload: string }): Promise<void> {
    return this.#link.publish(topic, payload, { qos: 1, retain: true });
  }

  #send(topic: string, message: object): void {
    const payload = wire.encode({ ...message, v: wire.VERSION });
    this.#link.publish(topic, payload, { qos: this.settings.qos }).catch((error) =>
      this.#unsent(error)
    );
  }

  #unsent(error: unknown): void {
    this.memory.counters.unsent++;
    const reason = messageOf(error);
    if (this.#trouble.isNews(reason)) log.warn("a message was not sent: {reason}", { reason });
  }

  #receive(topic: string, payload: Buffer, isRetained: boolean): void {
    const { counters, recent } = this.memory;
    if (this.#isStopping || payload.length === 0) return;
    // The broker hands it over at every reconnect, and each time it would be a write.
    if (isRetained) return void counters.retained++;
    const levels = topic.split("/");
    let message: Record<string, unknown>;
    let flaw: unknown;
    try {
      message = wire.decode(payload);
    } catch (error) {
      flaw = error;
      message = addressOf(payload);
    }
    if (levels.length === 4) {
      // Of the two subscriptions, this is a client's goodbye.
      if (message.status === "offline") this.#dispatcher.clientLeft(levels.slice(0, 3).join("/"));
      return;
    }
    const { s: client, i: id, a: args = [] } = message;
    if (!this.#isAddress(client) || !isId(id)) return void counters.malformed++;
    const [, , className, instance, name] = levels;
    const request: Request = { className, instance, name, args, id, client };
    if (flaw) {
      counters.malformed++;
      return this.#dispatcher.answer(request, { error: flaw });
    }
    const digest = createHash("sha256").update(`${topic}\0`).update(payload).digest("base64");
    if (recent.isRepeat(digest)) return void counters.repeats++;
    counters.requests++;
    this.#dispatcher.handle(request);
  }

  // With other than three levels, its goodbye would not be heard.
  #isAddress(topic: unknown): topic is string {
    return wire.isReplyTopic(this.settings.domain, topic) && topic.split("/").length === 3;
  }
}

function isId(id: unknown): id is string | number {
  return typeof id === "number" || (typeof id === "string" && id.length <= 256);
}

/** Where to send the refusal of a message that cannot be decoded, if either of its ends tells. */
function addressOf(payload: Buffer): Record<string, unknown> {
  const ends = Buffer.concat([payload.subarray(0, 2_048), payload.subarray(-2_048)]).toString();
  const fields = ends.matchAll(/"([is])"\s*:\s*"([^"\\]*)"/g);
  return Object.fromEntries(fields.map(([, key, value]) => [key, value]));
}
