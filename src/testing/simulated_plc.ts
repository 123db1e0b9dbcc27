import type { Buffer } from "node:buffer";
import { setImmediate } from "node:timers/promises";
import { checkRange, GantryError, MAX_DELAY } from "../../actors/errors.ts";
import { type Endpoint, type Listener, listenTcp, type Socket } from "../net/tcp.ts";

/** The PLC's side of one connection. */
export interface Conversation {
  /** The whole replies to what a chunk completes. It throws where the PLC would hang up. */
  answer(chunk: Buffer): Buffer[];
  /** The connection has ended. */
  close?(): void;
}

/**
 * What the simulators share: a port, and the faults of a real plant. A simulator keeps its memory
 * when it is closed and started again, as a PLC does when its cable is pulled.
 */
export abstract class SimulatedPlc implements AsyncDisposable {
  /** Every connection, and the means to go on with what it has been sent. */
  readonly #sockets = new Map<Socket, () => void>();
  #endpoint: Endpoint = { host: "127.0.0.1", port: 0 };
  #listener: Listener | undefined;
  #isFrozen = false;
  #pieceSize = Infinity;
  #delay = 0;

  /** How many connections are open. */
  get connections(): number {
    return this.#sockets.size;
  }

  /** Listens: by default on a free port of loopback, or where it listened before. */
  async start(endpoint: Partial<Endpoint> = {}): Promise<Endpoint> {
    if (this.#listener) {
      throw new GantryError("ALREADY_STARTED", "the simulator is already started");
    }
    const { host = this.#endpoint.host, port = this.#endpoint.port } = endpoint;
    this.#listener = await listenTcp({ host, port }, (socket) => this.#serve(socket));
    this.#endpoint = { host: this.#listener.host, port: this.#listener.port };
    return { ...this.#endpoint };
  }

  /** Drops every connection, and goes on listening. */
  drop(): void {
    for (const socket of this.#sockets.keys()) socket.destroy();
  }

  /** Takes connections and requests, but does nothing with them until {@link heal}. */
  freeze(): void {
    this.#isFrozen = true;
  }

  /** Sends each reply in pieces of `size` bytes. */
  split(size = 1): void {
    this.#pieceSize = Math.floor(checkRange("size", size, 1, 65_536));
  }

  /** Carries out each request at once, but holds its reply back for `ms` milliseconds. */
  delay(ms: number): void {
    this.#delay = checkRange("ms", ms, 0, MAX_DELAY);
  }

  /** Ends the freeze, the splitting and the delay. */
  heal(): void {
    this.#isFrozen = false;
    this.#pieceSize = Infinity;
    this.#delay = 0;
    for (const resume of this.#sockets.values()) resume();
  }

  /** Drops every connection and stops listening. */
  async close(): Promise<void> {
    const listener = this.#listener;
    this.#listener = undefined;
    this.drop();
    await listener?.close();
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Begins the conversation of a new connection. */
  protected abstract converse(hangUp: () => void): Conversation;

  #serve(socket: Socket): void {
    const conversation = this.converse(() => socket.destroy());
    const unread: Buffer[] = [];
    const timers = new Set<ReturnType<typeof setTimeout>>();
    let sent: Promise<unknown> = Promise.resolve();
    const reply = (bytes: Buffer): void => {
      const size = this.#pieceSize;
      const due = this.#delay > 0 && new Promise<void>((resolve) => {
        const timer = setTimeout(() => {
          timers.delete(timer);
          resolve();
        }, this.#delay);
        timers.add(timer);
      });
      sent = Promise.all([sent, due]).then(() => sendInPieces(socket, bytes, size));
    };
    const resume = (): void => {
      try {
        while (!this.#isFrozen && !socket.destroyed && unread.length > 0) {
          conversation.answer(unread.shift()!).forEach(reply);
        }
      } catch {
        socket.destroy();
      }
    };
    this.#sockets.set(socket, resume);
    socket.on("data", (chunk: Buffer) => {
      unread.push(chunk);
      resume();
    });
    socket.on("error", () => socket.destroy());
    socket.on("close", () => {
      for (const timer of timers) clearTimeout(timer);
      this.#sockets.delete(socket);
      conversation.close?.();
    });
  }
}

async function sendInPieces(socket: Socket, bytes: Buffer, size: number): Promise<void> {
  for (let at = 0; at < bytes.length && socket.writable; at += size) {
    if (at > 0) await setImmediate();
    if (socket.writable) socket.write(bytes.subarray(at, at + size));
  }
}
