import { EventEmitter } from "node:events";
import type { Actor } from "xstate";
import { checkRange, GantryError, MAX_DELAY, show } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";
import { stateName, watchedActor } from "../../actors/run_actor.ts";
import type { ActorReport } from "../../actors/supervisor/tree.ts";
import { robotMachine, type RobotPort } from "../../actors/vsoa/robot.ts";
import { reasonOf, VsoaError } from "../../actors/vsoa/status.ts";
import { formatEndpoint } from "../net/tcp.ts";
import type { TlsOptions } from "../net/tls.ts";
import { endpointOf, serviceNameOf, type SocketAddress } from "./address.ts";
import { Client, type ClientOptions } from "./client.ts";
import { checkUrl, type ReceivedPayload } from "./payload.ts";
import { emitSafely } from "./user_code.ts";

const log = loggerFor("vsoa", "robot");
/** So many of the longest subscriptions fit in one packet, and so many calls go out together. */
const BATCH = 32;

/** The options of a {@link Robot}. Times are in milliseconds. */
export interface RobotOptions extends ClientOptions {
  /** The servers, best first: addresses, `vsoa://host:port` or `vsoa://name`. */
  servers: (string | SocketAddress)[];
  /** What to subscribe to on each connection. */
  subscribe?: string[];
  /** What to GET on each connection, and hand on as if it had been published. */
  consistent?: string[];
  /** The TLS options of each connection. */
  tlsOpt?: TlsOptions;
  /** How often to ping the server. Default: 3,000. */
  pingInterval?: number;
  /** How long logging in may take, and then each subscription and each GET. Default: 10,000. */
  connectTimeout?: number;
  /** The first wait before the list is tried again. It doubles each time. Default: 1,000. */
  reconnectDelay?: number;
  /** The longest such wait. Default: 30,000, or `reconnectDelay` if that is more. */
  maxReconnectDelay?: number;
}

/** The events of a {@link Robot}. */
export interface RobotEvents {
  /** It has logged in to `server`, an item of the list, and has subscribed. */
  connect: [info: unknown, server: string | SocketAddress];
  /** It lost the connection, and will make another. */
  disconnect: [error: Error];
  /** The server published something, or a consistency URL was fetched. */
  message: [url: string, payload: ReceivedPayload, quick: boolean];
}

/**
 * A client that keeps itself connected and subscribed. It starts at once, and never repeats a call.
 *
 * @example
 * ```ts ignore
 * await using robot = new Robot({ servers: ["vsoa://line1"], subscribe: ["/tags/"] });
 * robot.on("message", (url, { param }) => console.log(url, param));
 * ```
 */
export class Robot extends EventEmitter<RobotEvents> implements AsyncDisposable {
  /** Makes the calls. It is the same across connections, and its subscriptions are renewed too. */
  readonly client: Client;

  readonly #actor: Actor<typeof robotMachine>;
  readonly #servers: (string | SocketAddress)[];
  readonly #labels: string[];
  readonly #subscriptions: Set<string>;
  readonly #consistent: string[];
  readonly #tlsOpt: TlsOptions | undefined;
  readonly #timeout: number;
  readonly #counters = { connects: 0, disconnects: 0, failures: 0 };
  /** The consistency URLs of which this connection has brought no value yet. */
  #stale = new Set<string>();

  /** Creates a robot, and begins to connect. */
  constructor(options: RobotOptions) {
    super();
    const { servers, subscribe = [], consistent = [], reconnectDelay = 1000 } = options;
    if (checkList("servers", servers).length === 0) {
      throw new GantryError("INVALID_OPTION", "servers is empty; give at least one address");
    }
    this.#servers = [...servers];
    this.#labels = servers.map(labelOf);
    this.#subscriptions = new Set(checkList("subscribe", subscribe).map(checkUrl));
    this.#consistent = checkList("consistent", consistent).map(checkUrl);
    this.#tlsOpt = options.tlsOpt;
    this.#timeout = checkRange("connectTimeout", options.connectTimeout ?? 10_000, 1, MAX_DELAY);
    const initial = checkRange("reconnectDelay", reconnectDelay, 1, MAX_DELAY);
    const longest = options.maxReconnectDelay ?? Math.max(initial, 30_000);
    const max = checkRange("maxReconnectDelay", longest, initial, MAX_DELAY);
    const pingInterval = options.pingInterval ?? Math.max(3000, options.pingTimeout ?? 0);
    this.client = new Client({ ...options, pingInterval });
    this.#watchClient();
    const backoff = { initial, max, jitter: 0.2 };
    const input = { port: this.#port(), servers: servers.length, backoff };
    this.#actor = watchedActor(robotMachine, input, (crash) => crash && reportError(crash));
    this.#actor.start();
  }

  /** Whether it has logged in and subscribed, and the connection still stands. */
  get connected(): boolean {
    return this.#actor.getSnapshot().matches("ready") && this.client.connected;
  }

  /** Its state, what is wrong if anything is, and its figures, for a supervision tree. */
  inspect(): ActorReport {
    const { value, context: { error } } = this.#actor.getSnapshot();
    const report = { state: stateName(value), counters: { ...this.#counters } };
    return error && value !== "closed" ? { ...report, problem: reasonOf(error) } : report;
  }

  /** Disconnects for good, without a `disconnect` event. */
  async close(): Promise<void> {
    if (this.#actor.getSnapshot().status === "active") this.#actor.send({ type: "close" });
    await this.client.close();
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #watchClient(): void {
    this.client.on("error", (error) => {
      const wasReady = this.#actor.getSnapshot().matches("ready");
      if (wasReady && !this.client.connected) this.#actor.send({ type: "lost", error });
    });
    this.client.on("message", (url, payload, quick) => this.#deliver(url, payload, quick));
    this.client.on("subscribe", (urls) => {
      for (const url of [urls].flat()) this.#subscriptions.add(url);
    });
    this.client.on("unsubscribe", (urls) => {
      for (const url of [urls ?? [...this.#subscriptions]].flat()) this.#subscriptions.delete(url);
    });
  }

  #port(): RobotPort {
    return {
      connect: (index, signal) => this.#connect(this.#servers[index], signal),
      refresh: (signal) => this.#refresh(signal),
      isConnected: () => this.client.connected,
      connected: (info, index) => {
        this.#counters.connects++;
        log.info("Connected to {server}", { server: this.#labels[index] });
        // A moment later, when the machine has settled and `connected` says so too.
        Promise.resolve().then(() => emitSafely(this, "connect", info, this.#servers[index]));
      },
      disconnected: (error) => {
        this.#counters.disconnects++;
        log.warn("Lost the connection: {reason}", { reason: reasonOf(error) });
        Promise.resolve().then(() => emitSafely(this, "disconnect", error));
      },
      failed: (error, index) => {
        this.#counters.failures++;
        const properties = { server: this.#labels[index], reason: reasonOf(error) };
        log.debug("Cannot connect to {server}: {reason}", properties);
      },
    };
  }

  async #connect(server: string | SocketAddress, signal: AbortSignal): Promise<unknown> {
    this.#stale = new Set(this.#consistent);
    try {
      const info = await this.client.connect(server, undefined, this.#tlsOpt, this.#timeout);
      signal.throwIfAborted();
      for (const urls of batchesOf(this.#subscriptions)) {
        await this.client.subscribe(urls, undefined, this.#timeout);
      }
      if (this.client.connected) return info;
      throw new VsoaError("NO_NETWORK", "the server hung up after the login");
    } catch (error) {
      await this.client.close();
      throw error;
    }
  }

  async #refresh(signal: AbortSignal): Promise<void> {
    const failures: unknown[] = [];
    for (const urls of batchesOf(this.#stale)) {
      if (signal.aborted) return;
      await Promise.all(
        urls.map((url) =>
          this.client.call(url, undefined, this.#timeout).then(({ payload }) => {
            // A publish that came meanwhile may be newer than this reply.
            if (!signal.aborted && this.#stale.has(url)) this.#deliver(url, payload, false);
          }, (error) => failures.push(error))
        ),
      );
    }
    if (failures.length > 0) throw failures[0];
  }

  #deliver(url: string, payload: ReceivedPayload, quick: boolean): void {
    this.#stale.delete(url);
    emitSafely(this, "message", url, payload, quick);
  }
}

function checkList<Item>(name: string, list: Item[]): Item[] {
  if (Array.isArray(list)) return list;
  throw new GantryError("INVALID_OPTION", `${name} must be a list, not ${show(list)}`);
}

/** A server in words. It throws now for an address that could never be connected to. */
function labelOf(server: string | SocketAddress): string {
  return serviceNameOf(server) ?? formatEndpoint(endpointOf(server));
}

function batchesOf(urls: Set<string>): string[][] {
  const all = [...urls];
  const length = Math.ceil(all.length / BATCH);
  return Array.from({ length }, (_, index) => all.slice(index * BATCH, (index + 1) * BATCH));
}
