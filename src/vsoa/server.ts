import { EventEmitter } from "node:events";
import { checkRange, GantryError } from "../../actors/errors.ts";
import { type Frame, frame, FrameType } from "../../actors/messages.ts";
import type { ActorReport } from "../../actors/supervisor/tree.ts";
import { parseParam } from "../../actors/vsoa/params.ts";
import { code } from "../../actors/vsoa/status.ts";
import { Subscriptions } from "../../actors/vsoa/subscriptions.ts";
import type { Endpoint, Socket } from "../net/tcp.ts";
import type { TlsOptions } from "../net/tls.ts";
import { isSameSecret } from "../text/secrets.ts";
import { endpointOf, type SocketAddress, socketAddressOf } from "./address.ts";
import { encodeFrame, MAX_PACKET, VERSION } from "./codec.ts";
import { Dispatcher } from "./dispatcher.ts";
import { checkUrl, method, type Payload, type ReceivedPayload, withPayload } from "./payload.ts";
import type { Peer, PeerHost } from "./peer.ts";
import type { RemoteClient } from "./remote_client.ts";
import { Roster } from "./roster.ts";
import type {
  DatagramHandler,
  Request,
  ServerEvents,
  ServerOptions,
  SyncSetter,
} from "./server_options.ts";
import { openPorts, type ServerPorts } from "./server_ports.ts";
import { ServerStreams } from "./server_streams.ts";
import { checkSendTimeout, DEFAULT_MAX_BACKLOG } from "./socket_link.ts";
import type { VsoaStream } from "./stream.ts";
import { checkTarget, mergeParam } from "./syncer.ts";
import { alsoTo, attempt, type Callback, logFailure } from "./user_code.ts";

export type { DatagramHandler, Request, ServerOptions };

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
  /** The same as the module's `VERSION`. */
  static readonly VERSION: string = VERSION;

  /** Called when a client has logged in, and again when it has gone. */
  onclient: ((cli: RemoteClient, connected: boolean) => unknown) | undefined;
  /** Takes the datagrams that no handler of {@link onDatagram} matches. */
  ondata: DatagramHandler | undefined;

  readonly #host: PeerHost;
  readonly #roster: Roster;
  readonly #dispatcher = new Dispatcher(this);
  readonly #counters = { calls: 0, publishes: 0, refusedCalls: 0, droppedDatagrams: 0 };
  #cutOff = 0;
  #password: string | undefined;
  #opening: Promise<ServerPorts> | undefined;
  #ports: ServerPorts | undefined;
  /** Resolves when all that has been closed so far is gone. */
  #closed: Promise<void> | undefined;

  /** Creates a server. It listens once {@link start} is called. */
  constructor(options: ServerOptions = {}) {
    super();
    const { info = { name: "" }, authenticate, authorize, permit, maxBacklog, maxClients } =
      options;
    this.setPassword(options.passwd);
    this.#roster = new Roster(checkRange("maxClients", maxClients ?? 10_000, 1, Infinity));
    this.#host = {
      info: JSON.stringify(info),
      maxBacklog: checkRange("maxBacklog", maxBacklog ?? DEFAULT_MAX_BACKLOG, MAX_PACKET, Infinity),
      rawParam: Boolean(options.rawParam),
      subscriptions: new Subscriptions(),
      streams: new ServerStreams(),
      favoured: new Set(),
      quick: undefined,
      otherQuickPort: 0,
      sendTimeout: 0,
      admits: authenticate ?? ((given) => !this.#password || isSameSecret(given, this.#password)),
      allows: ({ handle }, url) =>
        handle.authed && (!authorize || isAuthorized(authorize, handle, url)),
      permits: (cli, attempt) => !permit || isAuthorized(permit, cli, attempt),
      joined: (peer) => {
        this.#roster.join(peer);
        peer.handle.authed = true;
        this.#notify(peer, true);
      },
      called: (peer, request) => {
        this.#counters.calls++;
        this.#dispatcher.call(peer, request);
      },
      datagram: (peer, datagram, quick) => this.#takeDatagram(peer, datagram, quick),
      overflowed: (queue) => queue === "calls" ? this.#counters.refusedCalls++ : this.#cutOff++,
      left: (peer) => this.#roster.remove(peer) && this.#notify(peer, false),
    };
  }

  /** Whether the server is listening. */
  get working(): boolean {
    return this.#ports !== undefined;
  }

  /** Serves the calls to `url`, or if that ends in `/`, to all under it. */
  override on<Url>(url: string | Url, handler: (...call: ServerEvents[string]) => unknown): this {
    return super.on(url as string, handler);
  }

  /** Listens on `address`, which is loopback unless it names an `addr`. */
  start(
    address: SocketAddress & { backlog?: number },
    tlsOpt?: TlsOptions | Callback,
    callback?: Callback,
  ): Promise<void> {
    if (typeof tlsOpt === "function") return this.start(address, undefined, tlsOpt);
    const started = this.#start(address, tlsOpt);
    // A failure to start that nobody hears of must not pass in silence.
    return callback ? alsoTo(started, callback) : started;
  }

  /** Where the server listens, with the real port if 0 was asked for. */
  address(): Required<SocketAddress> | undefined {
    return this.#ports && socketAddressOf(this.#ports.tcp);
  }

  /** How many clients have logged in, or with `link`, how many are connected at all. */
  count(link = false): number {
    return (link ? this.#roster.all : this.#roster.joined).size;
  }

  /** The clients that have logged in, oldest first. */
  clients(): RemoteClient[] {
    return [...this.#roster.joined].map((peer) => peer.handle);
  }

  /** Changes the password, or without one, drops it. Clients that have logged in stay. */
  setPassword(password?: string): void {
    if (typeof (password ?? "") !== "string") {
      throw new GantryError("INVALID_OPTION", "passwd must be text; put it in quotes");
    }
    this.#password = password;
  }

  /** Cuts off a client that takes nothing for `timeout` milliseconds; with `current`, present ones too. */
  sendTimeout(timeout?: number, current = true): void {
    this.#host.sendTimeout = checkSendTimeout(timeout);
    if (!current) return;
    for (const peer of this.#roster.all.values()) peer.handle.sendTimeout(timeout);
  }

  /** Sets the handler of the datagrams to `url`, or without one, removes it. It matches as routes do. */
  onDatagram(url: string, handler?: DatagramHandler): this {
    if (handler) this.#dispatcher.datagramHandlers.set(checkUrl(url), handler);
    else this.#dispatcher.datagramHandlers.delete(url);
    return this;
  }

  /**
   * Sends a message to every client that is subscribed to `url`; with `quick`, over UDP.
   *
   * @throws If the payload is more than a packet holds.
   */
  publish(url: string, payload?: Payload | boolean, quick = false): void {
    if (typeof payload === "boolean") return this.publish(url, undefined, payload);
    const host = this.#host;
    const message = frame(FrameType.PUBLISH, { url: checkUrl(url) });
    const packet = encodeFrame(withPayload(message, payload, host.rawParam), quick);
    this.#counters.publishes++;
    let peers: Iterable<Peer> = host.subscriptions.subscribersOf(url);
    if (host.favoured.size > 0) peers = [...peers].sort((a, b) => b.priority - a.priority);
    for (const peer of peers) if (host.allows(peer, url)) peer.deliver(packet, quick);
  }

  /** Whether any client would get a publish on `url`. */
  isSubscribed(url: string): boolean {
    const peers = this.#host.subscriptions.subscribersOf(checkUrl(url));
    return peers.values().some((peer) => this.#host.allows(peer, url));
  }

  /**
   * Answers a call from `target`. A GET reads it. A SET goes to `setter`, or without one is merged
   * into it, and then it is published. Return the result from the handler if `setter` is async.
   */
  syncer(
    cli: RemoteClient,
    { url, seqno, method: verb }: Request,
    payload: ReceivedPayload,
    target: object,
    setter?: SyncSetter,
  ): void | Promise<void> {
    checkTarget(target);
    if (verb !== method.SET) return cli.reply(code.SUCCESS, seqno, { param: target });
    const param = payload?.param;
    if (param === undefined && !payload?.data) return cli.reply(code.ARGUMENTS, seqno);
    const finish = (status: number | void): void => {
      cli.reply(status || code.SUCCESS, seqno);
      if (!status) this.publish(url, { param: target });
    };
    const status = setter
      ? setter(param, payload)
      : mergeParam(target, this.#host.rawParam ? parseParam(param as string) : param, url);
    return status instanceof Promise ? status.then(finish) : finish(status);
  }

  /** Opens a stream that waits `timeout` milliseconds for a client. Reply with its `tunid`. */
  createStream(timeout?: number): VsoaStream {
    if (!this.#ports) throw new GantryError("NOT_STARTED", "the server is not started; call start");
    return this.#host.streams.create(this.#ports.tcp.host, this.#ports.tls, timeout);
  }

  /** The server's state and figures, for a supervision tree. The backlog is the slowest client's. */
  inspect(): ActorReport {
    const { all, limit, overflows } = this.#roster;
    const depth = all.values().reduce((most, peer) => Math.max(most, peer.link.backlog), 0);
    return {
      state: this.working ? "listening" : "closed",
      counters: { ...this.#counters },
      queues: {
        clients: { depth: all.size, limit, overflows },
        backlog: { depth, limit: this.#host.maxBacklog, overflows: this.#cutOff },
      },
    };
  }

  /** Sends what is queued, ends every client and stream, and stops listening. It can start again. */
  close(removeListeners: boolean | Callback = false, callback?: Callback): Promise<void> {
    if (typeof removeListeners === "function") return this.close(false, removeListeners);
    const opening = this.#opening;
    this.#opening = this.#ports = this.#host.quick = undefined;
    const peers = [...this.#roster.all.values()];
    // Before any client is closed, because `onclient` may call this again.
    const closed = this.#closed = Promise.all([
      this.#closed,
      opening?.then(({ tcp, udp }) => Promise.all([tcp.close(), udp.close()]), () => {}),
      this.#host.streams.close(),
      ...peers.map((peer) => peer.link.closed),
    ]).then(() => {});
    for (const peer of peers) peer.close();
    if (removeListeners) {
      this.removeAllListeners();
      this.#dispatcher.datagramHandlers.clear();
    }
    return alsoTo(closed, callback);
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #start(address: SocketAddress & { backlog?: number }, tls?: TlsOptions): Promise<void> {
    if (this.#opening) throw new GantryError("ALREADY_STARTED", "the server is already started");
    const opening = this.#opening = openPorts(
      { ...endpointOf(address), backlog: address.backlog },
      tls,
      (socket) => this.#accept(socket),
      (datagram, from) => this.#takeQuick(datagram, from),
    );
    try {
      const ports = await opening;
      if (this.#opening !== opening) return;
      this.#ports = ports;
      this.#host.quick = tls ? undefined : ports.udp;
      this.#host.otherQuickPort = ports.udp.port === ports.tcp.port ? 0 : ports.udp.port;
    } catch (error) {
      if (this.#opening === opening) this.#opening = undefined;
      throw error;
    }
  }

  #accept(socket: Socket): void {
    if (this.#ports) this.#roster.accept(socket, this.#host);
    else socket.destroy();
  }

  // Beside TLS, a packet in the clear could be forged by anyone who had seen one.
  #takeQuick(datagram: Frame, from: Endpoint): void {
    const peer = this.#roster.all.get(datagram.seqno);
    const isGenuine = this.#host.quick && datagram.type === FrameType.DATAGRAM &&
      peer?.address.addr === from.host && this.#roster.joined.has(peer);
    if (isGenuine) this.#takeDatagram(peer, datagram, true);
    else this.#counters.droppedDatagrams++;
  }

  #takeDatagram(peer: Peer, datagram: Frame, quick: boolean): void {
    if (!this.#dispatcher.datagram(peer, datagram, quick)) this.#counters.droppedDatagrams++;
  }

  #notify(peer: Peer, connected: boolean): void {
    attempt(() => this.onclient?.(peer.handle, connected), (error) => {
      logFailure("onclient", error);
      // It may have been about to turn this client away.
      peer.close();
    });
  }
}

function isAuthorized<What>(
  judge: (cli: RemoteClient, what: What) => boolean,
  cli: RemoteClient,
  what: What,
): boolean {
  try {
    return judge(cli, what) === true;
  } catch (error) {
    logFailure("An access check", error);
    return false;
  }
}
