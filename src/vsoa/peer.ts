import { Buffer } from "node:buffer";
import type { Actor } from "xstate";
import { loggerFor } from "../../actors/log.ts";
import { type Frame, frame, FrameFlag, FrameType } from "../../actors/messages.ts";
import { watchedActor } from "../../actors/run_actor.ts";
import { tell } from "../../actors/vsoa/link.ts";
import { remoteClientMachine, type ServerPort } from "../../actors/vsoa/remote_client.ts";
import { code, type VsoaError } from "../../actors/vsoa/status.ts";
import type { Subscriptions } from "../../actors/vsoa/subscriptions.ts";
import { UnansweredCalls } from "../../actors/vsoa/unanswered_calls.ts";
import { formatEndpoint, type Socket } from "../net/tcp.ts";
import { verifiedCertificate } from "../net/tls.ts";
import type { UdpPort } from "../net/udp.ts";
import { type SocketAddress, socketAddressOf } from "./address.ts";
import { sizeOf } from "./codec.ts";
import { RemoteClient } from "./remote_client.ts";
import type { Attempt } from "./server_options.ts";
import type { ServerStreams } from "./server_streams.ts";
import { DEFAULT_KEEP_ALIVE, SocketLink } from "./socket_link.ts";
import { emitSafely, logFailure } from "./user_code.ts";

const log = loggerFor("vsoa");

/** The most bytes kept for a peer that has not logged in. */
const MAX_HELLO = 65_536;
/** No call has this number. */
const NONE = -1;

/** What all the peers of one server share. */
export interface PeerHost {
  /** The server's info, as JSON. */
  readonly info: string;
  readonly maxBacklog: number;
  readonly rawParam: boolean;
  readonly subscriptions: Subscriptions<Peer>;
  readonly streams: ServerStreams;
  /** The peers whose priority is above 0. */
  readonly favoured: Set<Peer>;
  /** The server's UDP port. There is none to send from under TLS. */
  quick: UdpPort | undefined;
  /** The number of that port if it is not the TCP port's, or else 0. */
  otherQuickPort: number;
  sendTimeout: number;
  admits(password: string | undefined, cli: RemoteClient): boolean | Promise<boolean>;
  /** Whether a subscriber may have a publish on `url`. */
  allows(peer: Peer, url: string): boolean;
  permits(cli: RemoteClient, attempt: Attempt): boolean;
  joined(peer: Peer): void;
  called(peer: Peer, request: Frame): void;
  datagram(peer: Peer, datagram: Frame, quick: boolean): void;
  overflowed(queue: "backlog" | "calls"): void;
  left(peer: Peer): void;
}

/** One accepted connection: joins its socket, its actor and its public handle to the server. */
export class Peer implements ServerPort {
  readonly address: Required<SocketAddress>;
  readonly link: SocketLink;
  readonly handle: RemoteClient = new RemoteClient(this);
  priority = 0;

  readonly #host: PeerHost;
  readonly #actor: Actor<typeof remoteClientMachine>;
  readonly #unanswered = new UnansweredCalls();
  /** The number of the call whose handler is running and has yet to reply. */
  #serving = NONE;
  #hasJoined = false;
  #quickPort = 0;

  constructor(readonly socket: Socket, readonly id: number, host: PeerHost) {
    const endpoint = { host: socket.remoteAddress ?? "", port: socket.remotePort ?? 0 };
    this.address = socketAddressOf(endpoint);
    this.#host = host;
    const commonName = verifiedCertificate(socket)?.subject?.CN;
    if (typeof commonName === "string") this.handle.identity = commonName;
    socket.setKeepAlive(true, DEFAULT_KEEP_ALIVE);
    this.link = new SocketLink(socket, formatEndpoint(endpoint), host.maxBacklog, (event) => {
      tell(this.#actor, event);
    });
    this.link.setSendTimeout(host.sendTimeout);
    this.link.firstPacketBudget = MAX_HELLO;
    this.#actor = watchedActor(remoteClientMachine, { link: this.link, server: this }, (error) => {
      if (error) logFailure("The actor of a client", error);
      this.link.close();
      host.subscriptions.remove(this);
      host.favoured.delete(this);
      host.left(this);
      emitSafely(this.handle, "disconnect");
    }).start();
  }

  get rawParam(): boolean {
    return this.#host.rawParam;
  }

  /** While this holds, nothing may be sent: a client takes its first packet for the greeting. */
  get isLoggingIn(): boolean {
    return !this.#hasJoined && this.link.open;
  }

  /** Whether the client may do this. The check itself may have closed it. */
  permits(attempt: Attempt): boolean {
    return this.#host.permits(this.handle, attempt) && this.link.open;
  }

  isSubscribed(url: string): boolean {
    return this.#host.subscriptions.has(this, url) && this.#host.allows(this, url);
  }

  /** Sends the reply to a call. */
  answer(reply: Frame): void {
    if (reply.tunid && !this.#host.streams.promise(reply.tunid, this.address.addr)) {
      this.#refuse(reply.seqno, "too many streams are waiting for this address");
    } else {
      this.link.send(reply);
    }
    if (reply.seqno === this.#serving) this.#serving = NONE;
    else this.#unanswered.remove(reply.seqno);
  }

  /** Sends a packet. A quick one goes over the connection too, unless both sides have UDP. */
  deliver(packet: Buffer, quick: boolean): void {
    const udp = quick && this.#quickPort > 0 ? this.#host.quick : undefined;
    if (!udp) this.link.sendPacket(packet);
    else if (this.link.open) udp.send(packet, { host: this.address.addr, port: this.#quickPort });
  }

  prioritize(priority: number): void {
    if (priority === this.priority || !this.link.open) return;
    this.priority = priority;
    if (priority > 0) this.#host.favoured.add(this);
    else this.#host.favoured.delete(this);
    if (this.#hasJoined) this.#sendPriority();
  }

  close(): void {
    if (!this.link.open) return;
    this.link.close();
    this.#actor.send({ type: "close" });
  }

  admits(password: string | undefined): boolean | Promise<boolean> {
    const failed = (error: unknown): boolean => {
      logFailure("authenticate", error);
      return false;
    };
    try {
      const verdict = this.#host.admits(password, this.handle);
      if (typeof verdict === "boolean") return verdict;
      return Promise.resolve(verdict).then((result) => result === true, failed);
    } catch (error) {
      return failed(error);
    }
  }

  greeting(): Pick<Frame, "param" | "data"> {
    const { info, otherQuickPort } = this.#host;
    const data = Buffer.alloc(otherQuickPort ? 6 : 4);
    data.writeUInt32BE(this.id);
    if (otherQuickPort) data.writeUInt16BE(otherQuickPort, 4);
    return { param: info, data };
  }

  joined(quickPort: number): void {
    this.#quickPort = quickPort;
    this.#hasJoined = true;
    if (this.priority > 0) this.#sendPriority();
    this.#host.joined(this);
  }

  called(request: Frame): void {
    const { seqno } = request;
    if (this.#unanswered.isFull()) return this.#refuse(seqno, "too many calls are unanswered");
    this.#serving = seqno;
    this.#host.called(this, request);
    // Most handlers reply at once, and those calls need no book-keeping.
    if (this.#serving !== NONE) this.#unanswered.add(seqno, sizeOf(request));
    this.#serving = NONE;
  }

  datagram(datagram: Frame): void {
    this.#host.datagram(this, datagram, false);
  }

  subscribe(patterns: string | string[]): number {
    const wanted = [patterns].flat();
    if (!wanted.every((url) => this.permits({ kind: "subscribe", url }))) {
      return code.NO_PERMISSIONS;
    }
    const added = this.#host.subscriptions.add(this, wanted);
    if (added?.length) this.#announce("subscribe", Array.isArray(patterns) ? added : patterns);
    return added ? code.SUCCESS : code.NO_MEMORY;
  }

  unsubscribe(patterns: string | string[] | null): void {
    const removed = this.#host.subscriptions.remove(this, patterns ? [patterns].flat() : undefined);
    if (patterns && removed.length === 0) return;
    this.#announce("unsubscribe", Array.isArray(patterns) ? removed : patterns);
  }

  lost(error: VsoaError): void {
    if (error.code === "NO_NETWORK") return;
    if (error.code === "SEND_TIMEOUT") this.#host.overflowed("backlog");
    log.warn("Cut off a client: {reason}", { reason: error.detail });
  }

  #sendPriority(): void {
    this.link.send(frame(FrameType.QOS, { flags: FrameFlag.REPLY, status: this.priority }));
  }

  #refuse(seqno: number, error: string): void {
    this.#host.overflowed("calls");
    const param = JSON.stringify({ error });
    this.link.send(
      frame(FrameType.RPC, { flags: FrameFlag.REPLY, status: code.NO_MEMORY, seqno, param }),
    );
  }

  // Deferred, so that what a listener publishes follows the acknowledgement.
  #announce(event: "subscribe" | "unsubscribe", url: string | string[] | null): void {
    Promise.resolve().then(() => this.link.open && emitSafely(this.handle, event, url));
  }
}
