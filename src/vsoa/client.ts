import { EventEmitter } from "node:events";
import { checkRange, MAX_DELAY } from "../../actors/errors.ts";
import { type Frame, frame, FrameType } from "../../actors/messages.ts";
import { VsoaError } from "../../actors/vsoa/status.ts";
import type { PeerCertificate, TlsOptions } from "../net/tls.ts";
import type { SocketAddress } from "./address.ts";
import { ClientConnection, type ClientSettings } from "./client_connection.ts";
import {
  type CallCallback,
  type CallOptions,
  type ClientEvents,
  type ClientOptions,
  flagsOf,
  pingPolicyOf,
  type Reply,
  subscriptionFrame,
  turboOf,
} from "./client_options.ts";
import { VERSION } from "./codec.ts";
import { type MessageOptions, MessageReaders, type Messages } from "./message_reader.ts";
import { checkUrl, type Payload, payloadOf, type ReceivedPayload, withPayload } from "./payload.ts";
import { checkSendTimeout } from "./socket_link.ts";
import type { VsoaStream } from "./stream.ts";
import {
  alsoTo,
  attempt,
  type Callback,
  type WaitArgument,
  type Waiting,
  waitingOf,
} from "./user_code.ts";

export type { CallOptions, ClientOptions, Reply };

const CONNECT_TIMEOUT = 10_000;
const REPLY_TIMEOUT = 60_000;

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
  /** The same as the module's `VERSION`. */
  static readonly VERSION: string = VERSION;

  readonly #settings: ClientSettings;
  readonly #readers = new MessageReaders((type, urls) =>
    this.#request(subscriptionFrame(type, urls))
  );
  #connection: ClientConnection | undefined;
  /** Resolves when every earlier connection has let go of its sockets. */
  #earlierClosed: Promise<void> | undefined;

  /** Creates a client that is not yet connected. */
  constructor(options: ClientOptions = {}) {
    super();
    this.#settings = {
      password: options.passwd,
      ping: pingPolicyOf(options),
      turbo: turboOf(options),
      rawParam: Boolean(options.rawParam),
      quick: options.quick !== false,
      sendTimeout: 0,
    };
  }

  /** Whether the client has logged in, and the connection still stands. */
  get connected(): boolean {
    return this.#connection !== undefined && this.#connection.unusable() === undefined;
  }

  /**
   * Connects and logs in, closing any earlier connection. It resolves to the server's info.
   *
   * @param address A socket address, `vsoa://host:port`, or `vsoa://name` to look up.
   * @param rest Any of a callback, TLS options, a time-out and a signal.
   */
  connect(
    address: SocketAddress | string,
    ...rest: (WaitArgument<unknown> | TlsOptions)[]
  ): Promise<unknown> {
    const { callback, timeout = CONNECT_TIMEOUT, signal } = waitingOf<Callback<unknown>>(rest);
    checkRange("timeout", timeout, 1, MAX_DELAY);
    if (signal?.aborted) return alsoTo(Promise.reject(signal.reason), callback);
    const { promise, resolve, reject } = Promise.withResolvers<unknown>();
    const connection = new ClientConnection(
      address,
      rest.find(isTlsOptions),
      timeout,
      this.#settings,
      {
        connected: (info) => {
          signal?.removeEventListener("abort", abort);
          resolve(info);
          attempt(() => this.emit("connect", info), reportError);
        },
        received: (received, quick) => this.#receive(received, quick),
        ended: (error, isFailure) => {
          signal?.removeEventListener("abort", abort);
          reject(error);
          if (this.#connection !== connection) return;
          this.#readers.endAll(isFailure ? error : undefined);
          if (isFailure && this.listenerCount("error") > 0) {
            attempt(() => this.emit("error", error), reportError);
          }
        },
      },
    );
    const abort = (): void => {
      reject(signal!.reason);
      connection.close();
    };
    this.#earlierClosed = this.close();
    this.#connection = connection;
    signal?.addEventListener("abort", abort);
    // If `start` throws, the promise is rejected with nobody to await it.
    promise.catch(() => {});
    connection.start();
    return alsoTo(promise, callback);
  }

  /** The server's TLS certificate, if it was verified. */
  certificate(): PeerCertificate | undefined {
    return this.#connection?.certificate();
  }

  /** Drops the connection if the server takes nothing that it is sent for `timeout` milliseconds. */
  sendTimeout(timeout?: number): void {
    this.#settings.sendTimeout = checkSendTimeout(timeout);
    this.#connection?.applySendTimeout();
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
    const waiting = waitingOf<CallCallback>(rest);
    const tell = waiting.callback && onceTo(waiting.callback);
    const replied = this.#call(url, rest[0], rest[1], waiting, tell);
    // A call that nobody awaits fails in silence, as it does in VSOA.
    replied.catch((error) => tell?.(error));
    return replied;
  }

  /** Makes a call. It rejects with a {@link VsoaError} that has the `status` and `payload`. */
  async fetch(
    url: string,
    options?: CallOptions | number,
    payload?: Payload | number,
    timeout?: number,
  ): Promise<Reply> {
    return await this.#call(url, options, payload, waitingOf([options, payload, timeout]));
  }

  /**
   * Sends a message that gets no reply; with `quick`, over UDP.
   *
   * @throws If the client is not connected, or the payload is more than a packet holds.
   */
  datagram(url: string, payload?: Payload, quick = false): void {
    const datagram = frame(FrameType.DATAGRAM, { url: checkUrl(url) });
    this.#usable().datagram(withPayload(datagram, payload, this.#settings.rawParam), quick);
  }

  /** Connects to the stream whose `tunid` came with a reply. */
  createStream(tunid: number, timeout?: number): VsoaStream {
    return this.#usable().openStream(checkRange("tunid", tunid, 1, 65_535), timeout);
  }

  /** Checks that the server answers. */
  ping(...rest: WaitArgument[]): Promise<void> {
    return this.#confirm(frame(FrameType.PING), rest, () => {});
  }

  /** Subscribes to one URL or several. One that ends in `/` takes all that lies under it. */
  subscribe(url: string | string[], ...rest: WaitArgument[]): Promise<void> {
    const request = subscriptionFrame(FrameType.SUBSCRIBE, url);
    if (this.connected) this.#readers.keep([url].flat());
    return this.#confirm(request, rest, () => this.emit("subscribe", url));
  }

  /** Unsubscribes from one URL, from several, or without one, from all. */
  unsubscribe(url: string | string[] | null = null, ...rest: WaitArgument[]): Promise<void> {
    const { UNSUBSCRIBE } = FrameType;
    const request = url === null ? frame(UNSUBSCRIBE) : subscriptionFrame(UNSUBSCRIBE, url);
    this.#readers.drop(url === null ? undefined : [url].flat());
    return this.#confirm(request, rest, () => this.emit("unsubscribe", url));
  }

  /**
   * Subscribes, for a `for await` loop; leaving the loop unsubscribes. It ends when the client is
   * closed, and throws when the connection is lost, the signal aborts or it falls too far behind.
   */
  messages(url: string | string[], options: MessageOptions = {}): Messages {
    return this.#readers.open([url].flat(), options);
  }

  /** Disconnects, and fails the calls that are pending. The client can connect again. */
  async close(): Promise<void> {
    const connection = this.#connection;
    this.#readers.endAll(undefined);
    connection?.close();
    await Promise.all([this.#earlierClosed, connection?.released()]);
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #usable(): ClientConnection {
    const error = this.#connection ? this.#connection.unusable() : neverConnected();
    if (error) throw error;
    return this.#connection!;
  }

  #call(
    url: string,
    options: unknown,
    payload: unknown,
    waiting: Waiting<unknown>,
    onReply?: Callback<Reply>,
  ): Promise<Reply> {
    const flags = options && typeof options === "object" ? flagsOf(options) : 0;
    const request = frame(FrameType.RPC, { url: checkUrl(url), flags });
    if (typeof payload === "object") {
      withPayload(request, payload as Payload, this.#settings.rawParam);
    }
    return this.#request(request, waiting, onReply);
  }

  #confirm(request: Frame, rest: WaitArgument[], announce: () => unknown): Promise<void> {
    const waiting = waitingOf<Callback>(rest);
    const confirmed = this.#request(request, waiting).then(() => attempt(announce, reportError));
    return alsoTo(confirmed, waiting.callback);
  }

  #request(
    request: Frame,
    { timeout = REPLY_TIMEOUT, signal }: Waiting<unknown> = {},
    onReply?: Callback<Reply>,
  ): Promise<Reply> {
    checkRange("timeout", timeout, 1, MAX_DELAY);
    return this.#connection?.request(request, timeout, signal, onReply) ??
      Promise.reject(neverConnected());
  }

  #receive(received: Frame, quick: boolean): void {
    const isPublish = received.type === FrameType.PUBLISH;
    if (!isPublish && received.type !== FrameType.DATAGRAM) return;
    const payload = payloadOf(received, this.#settings.rawParam);
    if (isPublish) this.#readers.offer(received, payload, quick);
    attempt(
      () => this.emit(isPublish ? "message" : "datagram", received.url, payload, quick),
      reportError,
    );
  }
}

/** Passes the first outcome of a call to its callback. */
function onceTo(callback: CallCallback): Callback<Reply> {
  let isTold = false;
  return (error, reply) => {
    if (isTold) return;
    isTold = true;
    const failure = error as VsoaError | undefined;
    const payload = (failure ?? reply)?.payload as ReceivedPayload;
    try {
      if (reply?.tunid) callback(undefined, payload, reply.tunid);
      else callback(failure, payload);
    } catch (thrown) {
      reportError(thrown);
    }
  };
}

function neverConnected(): VsoaError {
  return new VsoaError("CLOSED", "the client is not connected; call connect");
}

// An empty object asks for TLS with the defaults; one that holds only a signal does not.
function isTlsOptions(arg: unknown): arg is TlsOptions {
  if (typeof arg !== "object" || arg === null || arg instanceof AbortSignal) return false;
  return Object.keys(arg).join() !== "signal";
}
