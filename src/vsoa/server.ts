import { createHash, timingSafeEqual } from "node:crypto";
import { EventEmitter } from "node:events";
import { checkRange, GantryError } from "../../actors/errors.ts";
import { type Frame, frame, FrameFlag, FrameType } from "../../actors/messages.ts";
import type { ActorReport } from "../../actors/supervisor/tree.ts";
import { code } from "../../actors/vsoa/status.ts";
import { Subscriptions } from "../../actors/vsoa/subscriptions.ts";
import { patternsFor } from "../../actors/vsoa/urls.ts";
import { type Listener, listenTcp, type Socket } from "../net/tcp.ts";
import { endpointOf, type SocketAddress, socketAddressOf } from "./address.ts";
import { encodeFrame, MAX_PACKET } from "./codec.ts";
import {
  checkUrl,
  method,
  type Payload,
  payloadOf,
  type ReceivedPayload,
  withPayload,
} from "./payload.ts";
import { logFailure, Peer, type PeerHost } from "./peer.ts";
import type { RemoteClient } from "./remote_client.ts";
import { DEFAULT_MAX_BACKLOG } from "./socket_link.ts";
import { attempt } from "./user_code.ts";

/** The status that a caller gets when the handler throws or rejects. */
const HANDLER_FAILED = 199;

/** The options of a {@link Server}. */
export interface ServerOptions {
  /** What clients are told when they connect, such as `{ name: "press" }`. */
  info?: object | string;
  /** The password that clients must give. */
  passwd?: string;
  /** A client that is owed more bytes than this is cut off. Default: 16 MiB. */
  maxBacklog?: number;
  /** Connections beyond this many are closed at once. Default: 10,000. */
  maxClients?: number;
}

/** A call, as its handler sees it. */
export interface Request {
  /** The URL that was called. */
  url: string;
  /** The number to reply with. */
  seqno: number;
  /** `method.GET` or `method.SET`. */
  method: number;
}

/** The events of a {@link Server}: each is a URL, and its listeners handle the calls to it. */
export type ServerEvents = Record<
  string,
  [cli: RemoteClient, request: Request, payload: ReceivedPayload]
>;

/**
 * A VSOA server. `on("/a/b", handler)` serves one URL, and `on("/a/", handler)` serves `/a` and all
 * that lies under it. The longest match wins.
 *
 * @example
 * ```ts ignore
 * await using server = new Server({ info: { name: "echo" } });
 * server.on("/echo", (cli, request, payload) => cli.reply(0, request.seqno, payload));
 * await server.start({ addr: "127.0.0.1", port: 3001 });
 * ```
 */
export class Server extends EventEmitter<ServerEvents> implements AsyncDisposable {
  /** Called when a client has logged in, and again when it has gone. */
  onclient: ((cli: RemoteClient, connected: boolean) => unknown) | undefined;

  readonly #host: PeerHost;
  readonly #maxClients: number;
  readonly #connected = new Set<Peer>();
  readonly #joined = new Set<Peer>();
  readonly #counters = { calls: 0, publishes: 0 };
  readonly #overflows = { clients: 0, backlog: 0 };
  #listening: Promise<Listener> | undefined;
  #listener: Listener | undefined;

  /** Creates a server. It listens once {@link start} is called. */
  constructor({ info = { name: "" }, passwd, maxBacklog, maxClients }: ServerOptions = {}) {
    super();
    this.#maxClients = checkRange("maxClients", maxClients ?? 10_000, 1, Infinity);
    this.#host = {
      info: JSON.stringify(info),
      maxBacklog: checkRange("maxBacklog", maxBacklog ?? DEFAULT_MAX_BACKLOG, MAX_PACKET, Infinity),
      subscriptions: new Subscriptions(),
      admits: (given) => !passwd || (typeof given === "string" && isSameSecret(given, passwd)),
      joined: (peer) => {
        this.#joined.add(peer);
        this.#notify(peer, true);
      },
      called: (peer, request) => this.#dispatch(peer.handle, request),
      overflowed: () => void this.#overflows.backlog++,
      left: (peer) => {
        this.#connected.delete(peer);
        if (this.#joined.delete(peer)) this.#notify(peer, false);
      },
    };
  }

  /** Whether the server is listening. */
  get working(): boolean {
    return this.#listener !== undefined;
  }

  /** Listens on `address`, which is loopback unless it names an `addr`. */
  async start(address: SocketAddress & { backlog?: number }): Promise<void> {
    if (this.#listening) throw new GantryError("ALREADY_STARTED", "the server is already started");
    const endpoint = { ...endpointOf(address), backlog: address.backlog };
    const listening = this.#listening = listenTcp(endpoint, (socket) => this.#accept(socket));
    try {
      const listener = await listening;
      if (this.#listening === listening) this.#listener = listener;
    } catch (error) {
      if (this.#listening === listening) this.#listening = undefined;
      throw error;
    }
  }

  /** Where the server listens, with the real port if 0 was asked for. */
  address(): Required<SocketAddress> | undefined {
    return this.#listener && socketAddressOf(this.#listener);
  }

  /** How many clients have logged in, or with `link`, how many are connected at all. */
  count(link = false): number {
    return (link ? this.#connected : this.#joined).size;
  }

  /**
   * Sends a message to every client that is subscribed to `url`.
   *
   * @throws If the payload is more than a packet holds.
   */
  publish(url: string, payload?: Payload): void {
    const packet = encodeFrame(
      withPayload(frame(FrameType.PUBLISH, { url: checkUrl(url) }), payload),
    );
    this.#counters.publishes++;
    for (const peer of this.#host.subscriptions.subscribersOf(url)) peer.link.sendPacket(packet);
  }

  /** Whether any client would get a publish on `url`. */
  isSubscribed(url: string): boolean {
    return this.#host.subscriptions.subscribersOf(checkUrl(url)).size > 0;
  }

  /** The server's state and figures, for a supervision tree. The backlog is the slowest client's. */
  inspect(): ActorReport {
    let depth = 0;
    for (const peer of this.#connected) depth = Math.max(depth, peer.link.backlog);
    const { clients, backlog } = this.#overflows;
    return {
      state: this.working ? "listening" : "closed",
      counters: { ...this.#counters },
      queues: {
        clients: { depth: this.#connected.size, limit: this.#maxClients, overflows: clients },
        backlog: { depth, limit: this.#host.maxBacklog, overflows: backlog },
      },
    };
  }

  /** Sends what is queued, disconnects every client and stops listening. It can be started again. */
  async close(removeListeners = false): Promise<void> {
    const listening = this.#listening;
    this.#listening = this.#listener = undefined;
    const peers = [...this.#connected];
    for (const peer of peers) peer.close();
    if (removeListeners) this.removeAllListeners();
    await listening?.then((listener) => listener.close(), () => {});
    await Promise.all(peers.map((peer) => peer.link.closed));
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #accept(socket: Socket): void {
    if (this.#listening && this.#connected.size < this.#maxClients) {
      this.#connected.add(new Peer(socket, this.#host));
    } else {
      this.#overflows.clients++;
      socket.destroy();
    }
  }

  #notify(peer: Peer, connected: boolean): void {
    attempt(() => this.onclient?.(peer.handle, connected), (error) => {
      logFailure("onclient", error);
      // It may have been about to turn this client away.
      peer.close();
    });
  }

  #dispatch(cli: RemoteClient, call: Frame): void {
    const { url, seqno } = call;
    this.#counters.calls++;
    const route = this.listenerCount(url) > 0
      ? url
      : patternsFor(url).find((pattern) => this.listenerCount(pattern) > 0);
    if (route === undefined) return cli.reply(code.INVALID_URL, seqno);
    const request = { url, seqno, method: call.flags & FrameFlag.SET ? method.SET : method.GET };
    const payload = payloadOf(call);
    for (const handler of this.rawListeners(route)) {
      attempt(() => handler.call(this, cli, request, payload), (error) => {
        logFailure(`The handler of ${route}`, error);
        cli.reply(HANDLER_FAILED, seqno, { param: { error: `the handler of ${route} failed` } });
      });
    }
  }
}

function isSameSecret(given: string, expected: string): boolean {
  const digest = (text: string): Uint8Array => createHash("sha256").update(text).digest();
  return timingSafeEqual(digest(given), digest(expected));
}
