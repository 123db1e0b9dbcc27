import { EventEmitter } from "node:events";
import { checkRange } from "../../actors/errors.ts";
import { frame, FrameFlag, FrameType } from "../../actors/messages.ts";
import type { SocketAddress } from "./address.ts";
import { type Payload, withPayload } from "./payload.ts";
import type { Peer } from "./peer.ts";

/** The events of a {@link RemoteClient}. */
export interface RemoteClientEvents {
  /** It subscribed to something new. */
  subscribe: [url: string | string[]];
  /** It unsubscribed. Null means from everything. */
  unsubscribe: [url: string | string[] | null];
}

/** A connected client, as the server sees it. */
export class RemoteClient extends EventEmitter<RemoteClientEvents> {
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

  /** Whether this client is to get a publish on `url`. */
  isSubscribed(url: string): boolean {
    return this.#peer.isSubscribed(url);
  }

  /**
   * Answers the call numbered `seqno`. It does nothing if the client has gone.
   *
   * @param status 0 for success; see `code`.
   * @throws If the payload is more than a packet holds.
   */
  reply(status: number, seqno: number, payload?: Payload): void {
    checkRange("status", status, 0, 255);
    const reply = frame(FrameType.RPC, { flags: FrameFlag.REPLY, status, seqno });
    this.#peer.link.send(withPayload(reply, payload));
  }

  /** Sends what is queued for this client, and disconnects it. */
  close(): void {
    this.#peer.close();
  }
}
