import { EventEmitter } from "node:events";
import { checkRange, MAX_DELAY } from "../../actors/errors.ts";
import { frame, FrameFlag, FrameType } from "../../actors/messages.ts";
import { VsoaError } from "../../actors/vsoa/status.ts";
import { type PeerCertificate, verifiedCertificate } from "../net/tls.ts";
import type { SocketAddress } from "./address.ts";
import { encodeFrame } from "./codec.ts";
import { checkUrl, type Payload, withPayload } from "./payload.ts";
import type { Peer } from "./peer.ts";
import { checkSendTimeout } from "./socket_link.ts";

/** The events of a {@link RemoteClient}. */
export interface RemoteClientEvents {
  /** It subscribed to something new. */
  subscribe: [url: string | string[]];
  /** It unsubscribed. Null means from everything. */
  unsubscribe: [url: string | string[] | null];
  /** The connection has ended. */
  disconnect: [];
}

/** A connected client, as the server sees it. */
export class RemoteClient extends EventEmitter<RemoteClientEvents> {
  /** True once it has logged in. While it is false, the client gets no publishes. */
  authed = false;
  /** Who it is. It begins as the common name of its verified certificate; login code may set it. */
  identity: string | undefined;

  readonly #peer: Peer;

  /** The server makes these. @ignore */
  constructor(peer: Peer) {
    super();
    this.#peer = peer;
  }

  /** Where the client is. */
  address(): Required<SocketAddress> {
    return { ...this.#peer.address };
  }

  /** The client's TLS certificate, if it showed one and that was verified. */
  certificate(): PeerCertificate | undefined {
    return verifiedCertificate(this.#peer.socket);
  }

  /** Whether this client is to get a publish on `url`. */
  isSubscribed(url: string): boolean {
    return this.#peer.isSubscribed(url);
  }

  /**
   * Answers the call numbered `seqno`. It does nothing if the client has gone.
   *
   * @param status 0 for success; see `code`.
   * @param tunid The `tunid` of a stream, which only this client's address can then connect to.
   * @throws If the payload is more than a packet holds.
   */
  reply(status: number, seqno: number, payload?: Payload | number, tunid?: number): void {
    if (typeof payload === "number") return this.reply(status, seqno, undefined, payload);
    checkRange("status", status, 0, 255);
    checkRange("seqno", seqno, 0, 0xffff_ffff);
    if (tunid) checkRange("tunid", tunid, 1, 65_535);
    const flags = tunid ? FrameFlag.REPLY | FrameFlag.TUNNEL : FrameFlag.REPLY;
    const reply = frame(FrameType.RPC, { flags, status, seqno, tunid });
    this.#peer.answer(withPayload(reply, payload, this.#peer.rawParam));
  }

  /**
   * Sends a message that needs no subscription and gets no reply; with `quick`, over UDP.
   *
   * @throws If the client is still logging in, or the payload is more than a packet holds.
   */
  datagram(url: string, payload?: Payload, quick = false): void {
    if (this.#peer.isLoggingIn) {
      throw new VsoaError("NO_CONNECTION", "the client is still logging in; send from onclient");
    }
    const datagram = frame(FrameType.DATAGRAM, { url: checkUrl(url) });
    withPayload(datagram, payload, this.#peer.rawParam);
    this.#peer.deliver(encodeFrame(datagram, quick), quick);
  }

  /** Has TCP check the connection after `idle` milliseconds of silence. It begins at a minute. */
  setKeepAlive(idle: number): void {
    // The system counts in whole seconds, and takes 0 to mean no change.
    const rounded = Math.max(checkRange("idle", idle, 0, MAX_DELAY), 1000);
    if (this.#peer.link.open) this.#peer.socket.setKeepAlive(true, rounded);
  }

  /** Sets the priority, from 0 to 7, and tells the client. A publish goes to the highest first. */
  priority(priority: number): void {
    this.#peer.prioritize(Math.round(checkRange("priority", priority, 0, 7)));
  }

  /** Cuts the client off if it takes nothing that it is sent for `timeout` milliseconds. */
  sendTimeout(timeout?: number): void {
    this.#peer.link.setSendTimeout(checkSendTimeout(timeout));
  }

  /** Sends what is queued for this client, and disconnects it. */
  close(): void {
    this.#peer.close();
  }
}
