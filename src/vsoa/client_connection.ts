import { Buffer } from "node:buffer";
import type { Actor } from "xstate";
import { messageOf } from "../../actors/errors.ts";
import { type Frame, FrameFlag } from "../../actors/messages.ts";
import { watchedActor } from "../../actors/run_actor.ts";
import {
  type ClientPort,
  connectionMachine,
  type PingPolicy,
} from "../../actors/vsoa/connection.ts";
import { type Link, tell } from "../../actors/vsoa/link.ts";
import { parseParam } from "../../actors/vsoa/params.ts";
import { PendingRequests } from "../../actors/vsoa/pending_requests.ts";
import { statusError, VsoaError } from "../../actors/vsoa/status.ts";
import { type Endpoint, formatEndpoint, type Socket } from "../net/tcp.ts";
import {
  connectSocket,
  type PeerCertificate,
  type TlsOptions,
  verifiedCertificate,
} from "../net/tls.ts";
import { bindUdp, type UdpPort } from "../net/udp.ts";
import { endpointOf, serviceNameOf, type SocketAddress } from "./address.ts";
import type { Reply } from "./client_options.ts";
import { decodeDatagram, encodeFrame } from "./codec.ts";
import { resolveName } from "./lookup.ts";
import { payloadOf } from "./payload.ts";
import { DEFAULT_KEEP_ALIVE, DEFAULT_MAX_BACKLOG, SocketLink } from "./socket_link.ts";
import { openStream, type VsoaStream } from "./stream.ts";
import type { Callback } from "./user_code.ts";

/** A client's options, checked. */
export interface ClientSettings {
  password: string | undefined;
  ping: PingPolicy | undefined;
  turbo: number;
  rawParam: boolean;
  quick: boolean;
  sendTimeout: number;
}

/** What a connection tells its client. None of it may throw. */
interface ConnectionOwner {
  connected(info: unknown): void;
  received(frame: Frame, quick: boolean): void;
  ended(error: VsoaError, isFailure: boolean): void;
}

/** One connection of a client, from the look-up to the close: joins its sockets to its actor. */
export class ClientConnection implements Link, ClientPort {
  readonly #tls: TlsOptions | undefined;
  readonly #settings: ClientSettings;
  readonly #owner: ConnectionOwner;
  /** An endpoint, or a name to look up. */
  readonly #target: Endpoint | string;
  readonly #actor: Actor<typeof connectionMachine>;
  readonly #requests = new PendingRequests();
  readonly #ending = new AbortController();
  #lookingUp: Promise<void> | undefined;
  #binding: Promise<void> | undefined;
  #dialled: { endpoint: Endpoint; socket: Socket; link: SocketLink } | undefined;
  #udp: UdpPort | undefined;
  /** Where quick packets go, and the id that they carry. */
  #quick: Endpoint & { id: number } | undefined;
  #isReady = false;
  #isEnded = false;

  constructor(
    address: SocketAddress | string,
    tls: TlsOptions | undefined,
    timeout: number,
    settings: ClientSettings,
    owner: ConnectionOwner,
  ) {
    this.#tls = tls;
    this.#settings = settings;
    this.#owner = owner;
    const target = this.#target = serviceNameOf(address) ?? endpointOf(address);
    const peer = typeof target === "string" ? `vsoa://${target}` : formatEndpoint(target);
    const input = {
      ...settings,
      link: this,
      client: this,
      requests: this.#requests,
      peer,
      timeout,
    };
    this.#actor = watchedActor(connectionMachine, input, (crash) => {
      const failure = crash ? networkError(crash) : this.#actor.getSnapshot().context.error;
      const error = failure ?? new VsoaError("CLOSED", "the client was closed");
      this.#release();
      this.#requests.failAll(error);
      owner.ended(error, failure !== undefined);
    });
  }

  get open(): boolean {
    return !this.#isEnded && (this.#dialled?.link.open ?? true);
  }

  get quickPort(): number {
    return this.#udp?.port ?? 0;
  }

  /** Begins to connect. It throws if the TLS options cannot be used. */
  start(): void {
    this.#actor.start();
    const target = this.#target;
    if (typeof target === "string") {
      this.#lookingUp = this.#lookUp(target).catch((cause) => {
        if (this.open) this.#actor.send({ type: "lost", error: networkError(cause) });
      });
      return;
    }
    try {
      this.#dial(target);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Why nothing can be sent now, if that is so. */
  unusable(): VsoaError | undefined {
    if (!this.open) return new VsoaError("CLOSED", "the connection has ended; call connect");
    if (!this.#isReady) return new VsoaError("NO_CONNECTION", "the client is still connecting");
  }

  send(frame: Frame): void {
    this.#dialled!.link.send(frame);
  }

  /** `onReply` hears of the server's answer at once, and so before any frame that follows it. */
  request(
    request: Frame,
    timeout: number,
    signal: AbortSignal | undefined,
    onReply?: Callback<Reply>,
  ): Promise<Reply> {
    if (signal?.aborted) return Promise.reject(signal.reason);
    const unusable = this.unusable();
    if (unusable) return Promise.reject(unusable);
    const { promise, resolve, reject } = Promise.withResolvers<Reply>();
    this.#requests.send(this, request, timeout, (outcome) => {
      if (outcome instanceof VsoaError) return reject(outcome);
      const payload = payloadOf(outcome, this.#settings.rawParam);
      const tunid = outcome.flags & FrameFlag.TUNNEL ? outcome.tunid : undefined;
      if (outcome.status === 0) {
        const reply = { payload, tunid };
        resolve(reply);
        onReply?.(undefined, reply);
      } else {
        const error = statusError(outcome.status, request.url || "a request");
        reject(Object.assign(error, { payload }));
        onReply?.(error);
      }
    });
    if (signal) {
      const abort = (): void => {
        this.#requests.abandon(request);
        reject(signal.reason);
      };
      const forget = (): void => signal.removeEventListener("abort", abort);
      signal.addEventListener("abort", abort);
      promise.then(forget, forget);
    }
    return promise;
  }

  /** Sends a datagram. A quick one goes over the connection too, unless both sides have UDP. */
  datagram(datagram: Frame, quick: boolean): void {
    const to = quick ? this.#quick : undefined;
    datagram.seqno = to?.id ?? 0;
    const packet = encodeFrame(datagram, quick);
    if (to) this.#udp!.send(packet, to);
    else this.#dialled!.link.sendPacket(packet);
  }

  openStream(port: number, timeout: number | undefined): VsoaStream {
    const { endpoint, socket } = this.#dialled!;
    // A name can stand for several machines, and the stream waits on this one.
    const host = socket.remoteAddress ?? endpoint.host;
    return openStream(
      { host, port },
      this.#tls && { server: endpoint.host, ...this.#tls },
      timeout,
    );
  }

  certificate(): PeerCertificate | undefined {
    return this.#dialled && verifiedCertificate(this.#dialled.socket);
  }

  applySendTimeout(): void {
    this.#dialled?.link.setSendTimeout(this.#settings.sendTimeout);
  }

  close(): void {
    if (this.#isEnded) return;
    this.#release();
    this.#actor.send({ type: "close" });
  }

  /** Resolves when a connection that has ended has no socket left. */
  async released(): Promise<void> {
    await Promise.all([this.#lookingUp, this.#binding, this.#dialled?.link.closed]);
    await this.#udp?.close();
  }

  connected({ param, data }: Frame): void {
    if (this.#udp && data && data.length >= 4) {
      const { socket, endpoint } = this.#dialled!;
      const bytes = Buffer.from(data);
      const port = (bytes.length >= 6 && bytes.readUInt16BE(4)) || endpoint.port;
      this.#quick = { host: socket.remoteAddress!, port, id: bytes.readUInt32BE(0) };
    }
    this.#isReady = true;
    this.#owner.connected(parseParam(param));
  }

  received(frame: Frame): void {
    this.#owner.received(frame, false);
  }

  async #lookUp(name: string): Promise<void> {
    const found = await resolveName(name, { signal: this.#ending.signal });
    if (found.security && !this.#tls) throw new Error(`vsoa://${name} needs TLS; pass TLS options`);
    // An answer that says "no TLS" proves nothing, and never turns TLS off.
    if (this.open) this.#dial(endpointOf(found));
  }

  #dial(endpoint: Endpoint): void {
    const socket = connectSocket(endpoint, this.#tls, () => this.#binding = this.#opened(socket));
    const link = new SocketLink(socket, formatEndpoint(endpoint), DEFAULT_MAX_BACKLOG, (event) => {
      tell(this.#actor, event);
    });
    this.#dialled = { endpoint, socket, link };
    this.applySendTimeout();
  }

  async #opened(socket: Socket): Promise<void> {
    socket.setKeepAlive(true, DEFAULT_KEEP_ALIVE);
    if (this.#settings.quick && !this.#tls && socket.localAddress) {
      const local = { host: socket.localAddress, port: 0 };
      // Without UDP the connection is still good, and carries the quick packets as well.
      this.#udp = await bindUdp(local, (bytes, from) => this.#takeQuick(bytes, from))
        .catch(() => undefined);
    }
    if (this.open) this.#actor.send({ type: "opened" });
    else await this.#udp?.close();
  }

  #takeQuick(bytes: Buffer, { host, port }: Endpoint): void {
    const isGenuine = this.open && host === this.#quick?.host && port === this.#quick.port;
    const frame = isGenuine && decodeDatagram(bytes);
    if (frame) this.#owner.received(frame, true);
  }

  #release(): void {
    this.#isEnded = true;
    this.#ending.abort();
    this.#dialled?.link.close();
    this.#udp?.close();
  }
}

function networkError(cause: unknown): VsoaError {
  if (cause instanceof VsoaError) return cause;
  return new VsoaError("NO_NETWORK", messageOf(cause), { cause });
}
