import type { Buffer } from "node:buffer";
import { MqttClient } from "mqtt";
import type { Actor } from "xstate";
import { GantryError, messageOf } from "../../actors/errors.ts";
import { type BrokerEvent, brokerMachine } from "../../actors/mqtt/broker_machine.ts";
import { stateName, watchedActor } from "../../actors/run_actor.ts";
import type { ActorReport } from "../../actors/supervisor/tree.ts";
import { formatEndpoint, netReason } from "../net/tcp.ts";
import { connectSocket, type TlsOptions } from "../net/tls.ts";
import { parseBrokerUrl } from "./broker_url.ts";

/** The most publishes and subscriptions that may await the broker's answer. */
const MAX_UNACKNOWLEDGED = 20_000;
/** The most bytes that may wait to be sent. */
const MAX_BACKLOG = 64 * 1024 * 1024;
/** How long a goodbye may take, in milliseconds. */
const GOODBYE = 1_000;

/** How to reach a broker, and as whom. */
export interface BrokerOptions {
  /** `mqtt://host:port`, or `mqtts://host:port` for TLS. */
  url: string;
  clientId: string;
  username?: string;
  password?: string;
  tls?: TlsOptions;
  /** What the broker is to publish if this client vanishes. */
  will?: { topic: string; payload: string; qos: 0 | 1; retain: boolean };
}

/** What a link tells its owner. */
interface BrokerOwner {
  /** Called on every connect, to subscribe and announce. The link is ready when it resolves. */
  connected?(): void | Promise<void>;
  /** It must not throw. */
  message?(topic: string, payload: Buffer, isRetained: boolean): void;
  /** An attempt has failed, or the connection is lost. The link tries again by itself. */
  lost?(reason: string): void;
  crashed(error: Error): void;
}

interface Connection {
  client: MqttClient;
  pending: Set<(error: Error) => void>;
}

/**
 * A connection to an MQTT broker that is made again for ever. Each is a clean session of MQTT 3.1.1,
 * and nothing is queued for the next one: what was not acknowledged rejects, and is never sent twice.
 */
export class BrokerLink implements AsyncDisposable {
  /** Names the broker in messages. */
  readonly where: string;

  readonly #options: BrokerOptions;
  readonly #owner: BrokerOwner;
  readonly #actor: Actor<typeof brokerMachine>;
  #connection: Connection | undefined;
  #isClosed = false;
  #hasSaidGoodbye = false;
  #socketClosed: Promise<unknown> = Promise.resolve();

  /** Begins to connect in a later microtask. It throws at once if the URL is wrong. */
  constructor(options: BrokerOptions, owner: BrokerOwner) {
    const { endpoint, isSecure } = parseBrokerUrl(options.url);
    this.where = `${isSecure ? "mqtts" : "mqtt"}://${formatEndpoint(endpoint)}`;
    this.#options = options;
    this.#owner = owner;
    const input = {
      where: this.where,
      dial: this.#dial.bind(this),
      lost: (reason: string) => owner.lost?.(reason),
    };
    this.#actor = watchedActor(brokerMachine, input, (crash) => crash && owner.crashed(crash));
    Promise.resolve().then(() => this.#isClosed || this.#actor.start());
  }

  /** Resolves when the broker has acknowledged it, or with QoS 0, when it has been sent. */
  publish(
    topic: string,
    payload: string,
    { qos, retain = false }: { qos: 0 | 1; retain?: boolean },
  ): Promise<void> {
    return this.#request((client, done) => client.publish(topic, payload, { qos, retain }, done));
  }

  /** Subscribes for this connection. It rejects if the broker refuses. */
  subscribe(topics: string[], qos: 0 | 1): Promise<void> {
    return this.#request((client, done) => client.subscribe(topics, { qos }, done));
  }

  unsubscribe(topics: string[]): Promise<void> {
    return this.#request((client, done) => client.unsubscribe(topics, done));
  }

  report(): ActorReport {
    const { value, context: { problem, connects } } = this.#actor.getSnapshot();
    return {
      state: stateName(value).replace("linked.", ""),
      ...(problem && { problem }),
      counters: { reconnects: Math.max(connects - 1, 0) },
    };
  }

  /** Has `lastWords` said if the broker is there, and disconnects, all within a second. */
  async close(lastWords?: () => Promise<unknown>): Promise<void> {
    const client = this.#connection?.client;
    const isFirst = !this.#isClosed;
    this.#isClosed = true;
    if (client && isFirst) await this.#sayGoodbye(client, lastWords);
    if (isFirst) this.#actor.stop();
    await this.#socketClosed;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Only a proper goodbye keeps the broker from publishing the will. */
  async #sayGoodbye(client: MqttClient, lastWords?: () => Promise<unknown>): Promise<void> {
    const late = Promise.withResolvers<void>();
    const timer = setTimeout(late.resolve, GOODBYE);
    const said = Promise.try(() => lastWords?.()).then(() => {
      this.#hasSaidGoodbye = true;
      return client.endAsync();
    });
    await Promise.race([said.catch(() => {}), late.promise]);
    clearTimeout(timer);
  }

  #request(
    send: (client: MqttClient, done: (error?: Error | null) => void) => void,
  ): Promise<void> {
    const connection = this.#connection;
    if (!connection) {
      return Promise.reject(
        this.#away(this.#actor.getSnapshot().context.problem ?? "it is not connected yet"),
      );
    }
    const { client, pending } = connection;
    if (pending.size >= MAX_UNACKNOWLEDGED || client.stream.writableLength > MAX_BACKLOG) {
      return Promise.reject(
        new GantryError("BUSY", `${this.where} is not keeping up: too much awaits its answer`),
      );
    }
    return new Promise((resolve, reject) => {
      pending.add(reject);
      send(client, (cause) => {
        pending.delete(reject);
        if (!cause) return resolve();
        reject(new GantryError("BROKER_REFUSED", `${this.where}: ${messageOf(cause)}`, { cause }));
      });
    });
  }

  #away(reason: string): GantryError {
    return new GantryError("BROKER_AWAY", `${this.where}: ${reason}`);
  }

  #dial(tell: (event: BrokerEvent) => void): () => void {
    const { url, tls, will, clientId } = this.#options;
    const { endpoint, isSecure, ...login } = parseBrokerUrl(url);
    const { username = login.username, password = login.password } = this.#options;
    let reason = "it closed the connection";
    const lose = (cause?: unknown): void => {
      if (cause) reason = netReason(cause);
      // A broker answers a goodbye by closing the connection, which is no outage.
      if (!this.#hasSaidGoodbye) tell({ type: "lost", reason });
    };
    const security = tls ?? (isSecure ? {} : undefined);
    const socket = connectSocket(endpoint, security, () => {}).on("error", lose);
    this.#socketClosed = new Promise((resolve) => socket.once("close", resolve));
    const client = new MqttClient(() => socket, {
      clientId,
      username,
      password,
      will,
      protocolVersion: 4,
      clean: true,
      keepalive: 30,
      // The machine reconnects, and nothing may be carried over to the next connection.
      reconnectPeriod: 0,
      resubscribe: false,
      queueQoSZero: false,
      timerVariant: "native",
      writeCache: false,
    });
    // The driver waits for `drain` with one listener for each publish, and has just set a limit.
    socket.setMaxListeners(0);
    const connection: Connection = { client, pending: new Set() };
    client.on("error", lose).on("close", lose);
    client.on(
      "message",
      (topic, payload, { retain }) => this.#owner.message?.(topic, payload, retain),
    );
    client.on("connect", () => {
      this.#connection = connection;
      Promise.try(() => this.#owner.connected?.()).then(() => tell({ type: "ready" }), lose);
    });
    return () => {
      this.#connection = undefined;
      for (const reject of connection.pending) reject(this.#away(reason));
      client.end(true);
      socket.destroy();
    };
  }
}
