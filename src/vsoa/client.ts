import { EventEmitter } from "node:events";
import { checkRange, GantryError, MAX_DELAY, messageOf, show } from "../../actors/errors.ts";
import { type Frame, frame, FrameFlag, FrameType } from "../../actors/messages.ts";
import { watchedActor } from "../../actors/run_actor.ts";
import { connectionMachine, type PingPolicy } from "../../actors/vsoa/connection.ts";
import { parseParam } from "../../actors/vsoa/link.ts";
import { PendingRequests } from "../../actors/vsoa/pending_requests.ts";
import { statusError, VsoaError } from "../../actors/vsoa/status.ts";
import { connectTcp, formatEndpoint } from "../net/tcp.ts";
import { endpointOf, type SocketAddress } from "./address.ts";
import {
  checkUrl,
  method,
  type Payload,
  payloadOf,
  type ReceivedPayload,
  withPayload,
} from "./payload.ts";
import { DEFAULT_MAX_BACKLOG, SocketLink } from "./socket_link.ts";
import { alsoTo, attempt, type Callback } from "./user_code.ts";

const CONNECT_TIMEOUT = 10_000;
const REPLY_TIMEOUT = 60_000;

/** The options of a {@link Client}. Times are in milliseconds. */
export interface ClientOptions {
  /** The server's password. */
  passwd?: string;
  /** How often to ping the server. Default: never. */
  pingInterval?: number;
  /** How long a ping may take. Default: `pingInterval`. */
  pingTimeout?: number;
  /** How many pings in a row may fail before the connection is dropped. Default: 3. */
  pingLost?: number;
}

/** The options of one call. */
export interface CallOptions {
  /** `method.GET`, the default, or `method.SET`; or their names. */
  method?: number | "GET" | "SET";
}

/** A successful reply. */
export interface Reply {
  /** What it carried. */
  payload: ReceivedPayload;
}

/** Takes the outcome of a call. A reply with an error status can have a payload too. */
export type CallCallback = (error: VsoaError | undefined, payload?: ReceivedPayload) => void;

/** The events of a {@link Client}. */
export interface ClientEvents {
  /** The login succeeded. */
  connect: [info: unknown];
  /** The connection failed or was lost. Without a listener, nothing is thrown. */
  error: [error: VsoaError];
  /** The server published something. */
  message: [url: string, payload: ReceivedPayload, quick: boolean];
  /** The server confirmed a subscription. */
  subscribe: [url: string | string[]];
  /** The server confirmed the end of a subscription. Null means all. */
  unsubscribe: [url: string | string[] | null];
}

interface Connection {
  link: SocketLink;
  requests: PendingRequests;
  ready: boolean;
  close(): void;
}

/**
 * A VSOA client. Each method takes the callback that the VSOA API documents, and returns a promise.
 *
 * @example
 * ```ts ignore
 * await using client = new Client({ passwd: "secret" });
 * await client.connect("vsoa://127.0.0.1:3001");
 * const { payload } = await client.fetch("/tags/press/MOTOR_SPEED");
 * ```
 */
export class Client extends EventEmitter<ClientEvents> implements AsyncDisposable {
  readonly #password: string | undefined;
  readonly #ping: PingPolicy | undefined;
  #connection: Connection | undefined;

  /** Creates a client that is not yet connected. */
  constructor(options: ClientOptions = {}) {
    super();
    this.#password = options.passwd;
    this.#ping = pingPolicyOf(options);
  }

  /** Whether the client has logged in, and the connection still stands. */
  get connected(): boolean {
    return this.#connection !== undefined && this.#connection.ready && this.#connection.link.open;
  }

  /** Connects and logs in, closing any earlier connection. It resolves to the server's info. */
  connect(
    address: SocketAddress | string,
    callback?: Callback<unknown>,
    timeout = CONNECT_TIMEOUT,
  ): Promise<unknown> {
    const endpoint = endpointOf(address);
    checkRange("timeout", timeout, 1, MAX_DELAY);
    this.close();
    const peer = formatEndpoint(endpoint);
    const { promise, resolve, reject } = Promise.withResolvers<unknown>();
    const link = new SocketLink(connectTcp(endpoint), peer, DEFAULT_MAX_BACKLOG, (event) => {
      actor.send(event);
    });
    const requests = new PendingRequests();
    const connection = { link, requests, ready: false, close: () => actor.send({ type: "close" }) };
    const client = {
      connected: (greeting: Frame): void => {
        const info = parseParam(greeting.param);
        connection.ready = true;
        resolve(info);
        attempt(() => this.emit("connect", info), reportError);
      },
      received: (received: Frame): void => this.#receive(received),
    };
    const input = {
      link,
      client,
      requests,
      peer,
      timeout,
      password: this.#password,
      ping: this.#ping,
    };
    const actor = watchedActor(connectionMachine, input, (crash) => {
      const failure = crash
        ? new VsoaError("NO_NETWORK", messageOf(crash), { cause: crash })
        : actor.getSnapshot().context.error;
      const error = failure ?? new VsoaError("CLOSED", "the client was closed");
      link.close();
      reject(error);
      requests.failAll(error);
      if (failure && this.listenerCount("error") > 0) {
        attempt(() => this.emit("error", error), reportError);
      }
    });
    this.#connection = connection;
    actor.start();
    return alsoTo(promise, callback);
  }

  /** Makes a call. The options, the payload and the callback can each be left out. */
  call(url: string, callback?: CallCallback, timeout?: number): Promise<Reply>;
  /** Makes a call with options. */
  call(
    url: string,
    options: CallOptions,
    callback?: CallCallback,
    timeout?: number,
  ): Promise<Reply>;
  /** Makes a call with options and a payload. */
  call(
    url: string,
    options: CallOptions | undefined,
    payload: Payload | undefined,
    callback?: CallCallback,
    timeout?: number,
  ): Promise<Reply>;
  call(url: string, ...rest: unknown[]): Promise<Reply> {
    const [options, payload] = rest.slice(0, 2).map((arg) =>
      typeof arg === "object" ? arg : undefined
    );
    const callback = rest.find((arg) => typeof arg === "function") as CallCallback | undefined;
    const timeout = rest.find((arg) => typeof arg === "number");
    const request = frame(FrameType.RPC, { url: checkUrl(url), flags: flagsOf(options ?? {}) });
    const replied = this.#request(withPayload(request, payload ?? undefined), timeout);
    return alsoTo(
      replied,
      callback && ((error, reply) => {
        const failure = error as VsoaError | undefined;
        callback(failure, (failure ?? reply)!.payload as ReceivedPayload);
      }),
    );
  }

  /** Makes a call. It rejects with a {@link VsoaError} that has the `status` and `payload`. */
  async fetch(
    url: string,
    options?: CallOptions | number,
    payload?: Payload | number,
    timeout?: number,
  ): Promise<Reply> {
    return await this.call(url, options as CallOptions, payload as Payload, undefined, timeout);
  }

  /** Checks that the server answers. */
  ping(callback?: Callback, timeout?: number): Promise<void> {
    return alsoTo(this.#request(frame(FrameType.PING), timeout).then(() => {}), callback);
  }

  /** Subscribes to one URL or several. One that ends in `/` takes all that lies under it. */
  subscribe(url: string | string[], callback?: Callback, timeout?: number): Promise<void> {
    const confirmed = this.#request(subscriptionFrame(FrameType.SUBSCRIBE, url), timeout);
    return alsoTo(confirmed.then(() => void this.emit("subscribe", url)), callback);
  }

  /** Unsubscribes from one URL, from several, or without one, from all. */
  unsubscribe(
    url?: string | string[] | null,
    callback?: Callback,
    timeout?: number,
  ): Promise<void> {
    const { UNSUBSCRIBE } = FrameType;
    const request = url === undefined || url === null
      ? frame(UNSUBSCRIBE)
      : subscriptionFrame(UNSUBSCRIBE, url);
    const confirmed = this.#request(request, timeout);
    return alsoTo(confirmed.then(() => void this.emit("unsubscribe", url ?? null)), callback);
  }

  /** Disconnects, and fails the calls that are pending. The client can connect again. */
  async close(): Promise<void> {
    const connection = this.#connection;
    if (connection?.link.open) {
      connection.link.close();
      connection.close();
    }
    await connection?.link.closed;
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #request(request: Frame, timeout = REPLY_TIMEOUT): Promise<Reply> {
    checkRange("timeout", timeout, 1, MAX_DELAY);
    const connection = this.#connection;
    if (!connection?.link.open) {
      return Promise.reject(new VsoaError("CLOSED", "the client is not connected; call connect"));
    }
    if (!connection.ready) {
      return Promise.reject(new VsoaError("NO_CONNECTION", "the client is still connecting"));
    }
    const { promise, resolve, reject } = Promise.withResolvers<Reply>();
    connection.requests.send(connection.link, request, timeout, (outcome) => {
      if (outcome instanceof VsoaError) return reject(outcome);
      const payload = payloadOf(outcome);
      if (outcome.status === 0) return resolve({ payload });
      reject(Object.assign(statusError(outcome.status, request.url || "a request"), { payload }));
    });
    return promise;
  }

  #receive(received: Frame): void {
    if (received.type !== FrameType.PUBLISH) return;
    attempt(() => this.emit("message", received.url, payloadOf(received), false), reportError);
  }
}

function pingPolicyOf(
  { pingInterval, pingTimeout, pingLost = 3 }: ClientOptions,
): PingPolicy | undefined {
  if (!pingInterval) return undefined;
  const interval = checkRange("pingInterval", pingInterval, 10, MAX_DELAY);
  const timeout = checkRange("pingTimeout", pingTimeout ?? interval, 1, interval);
  return { interval, timeout, lost: checkRange("pingLost", pingLost, 1, Infinity) };
}

function flagsOf(options: CallOptions): number {
  const given = options.method ?? method.GET;
  const chosen = typeof given === "string" ? method[given.toUpperCase() as "GET"] : given;
  if (chosen === method.GET) return 0;
  if (chosen === method.SET) return FrameFlag.SET;
  throw new GantryError("INVALID_ARGUMENT", `method must be GET or SET, not ${show(given)}`);
}

function subscriptionFrame(type: number, url: string | string[]): Frame {
  if (!Array.isArray(url)) return frame(type, { url: checkUrl(url) });
  // On the wire, an empty list would unsubscribe from everything.
  if (url.length === 0) throw new GantryError("INVALID_ARGUMENT", "the list of URLs is empty");
  return frame(type, { param: JSON.stringify(url.map(checkUrl)) });
}
