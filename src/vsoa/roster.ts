import { randomInt } from "node:crypto";
import type { Socket } from "../net/tcp.ts";
import { Peer, type PeerHost } from "./peer.ts";

/** The most connections that may be on their way to logging in. */
const MAX_STRANGERS = 4_096;

/** The connections of one server. Those that never log in cannot keep out those that do. */
export class Roster {
  /** Every connection, by its client id. */
  readonly all = new Map<number, Peer>();
  readonly joined = new Set<Peer>();
  /** How many connections were closed for want of room. */
  overflows = 0;

  readonly #strangers = new Set<Peer>();

  constructor(readonly limit: number) {}

  /** Takes a connection. When full, it ends the oldest that has not logged in, or else this one. */
  accept(socket: Socket, host: PeerHost): void {
    if (this.all.size >= this.limit || this.#strangers.size >= MAX_STRANGERS) {
      this.overflows++;
      const [oldest] = this.#strangers;
      if (!oldest) return void socket.destroy();
      oldest.close();
      oldest.socket.destroy();
    }
    // Random, so that it cannot be guessed from the ids of other clients.
    let id: number;
    do id = randomInt(1, 2 ** 31); while (this.all.has(id));
    const peer = new Peer(socket, id, host);
    this.all.set(id, peer);
    this.#strangers.add(peer);
  }

  join(peer: Peer): void {
    this.#strangers.delete(peer);
    this.joined.add(peer);
  }

  /** Returns whether it had logged in. */
  remove(peer: Peer): boolean {
    this.all.delete(peer.id);
    this.#strangers.delete(peer);
    return this.joined.delete(peer);
  }
}
