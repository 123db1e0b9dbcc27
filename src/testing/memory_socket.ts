import type { Buffer } from "node:buffer";
import { Duplex } from "node:stream";
import type { Endpoint } from "../net/network.ts";

/** An error like those of a real socket. */
export function socketError(code: string): Error {
  return Object.assign(new Error(code), { code });
}

/** One end of a connection in memory, with as much of a `net.Socket` as Gantry and its drivers use. */
export class MemorySocket extends Duplex {
  readonly localAddress: string;
  readonly localPort: number;
  readonly remoteAddress: string;
  readonly remotePort: number;
  connecting = true;

  readonly #isFrozen: () => boolean;
  #other: MemorySocket | undefined;
  /** What waits to cross: at most one write, and then the end. */
  readonly #outbox: { chunk: Buffer | null; sent(): void }[] = [];
  #isFull = false;

  constructor(local: Endpoint, remote: Endpoint, isFrozen: () => boolean) {
    super({ allowHalfOpen: false });
    this.localAddress = local.host;
    this.localPort = local.port;
    this.remoteAddress = remote.host;
    this.remotePort = remote.port;
    this.#isFrozen = isFrozen;
  }

  /** Joins this end to the other. */
  join(other: MemorySocket): void {
    this.#other = other;
    other.#other = this;
    this.connecting = other.connecting = false;
  }

  /** Passes on what waits, in a later microtask, as far as the link and the reader allow. */
  pump(): void {
    Promise.resolve().then(() => {
      const other = this.#other;
      while (other && this.#outbox.length > 0 && !this.#isFrozen()) {
        const { chunk, sent } = this.#outbox[0];
        if (other.destroyed && chunk) return void this.destroy(socketError("ECONNRESET"));
        if (other.#isFull && chunk) return;
        this.#outbox.shift();
        if (!other.destroyed) other.#isFull = !other.push(chunk);
        sent();
      }
    });
  }

  setNoDelay(): this {
    return this;
  }

  setKeepAlive(): this {
    return this;
  }

  resetAndDestroy(): this {
    this.#other?.destroy(socketError("ECONNRESET"));
    return this.destroy();
  }

  override _write(chunk: Buffer, _encoding: string, sent: () => void): void {
    this.#outbox.push({ chunk, sent });
    this.pump();
  }

  override _final(sent: () => void): void {
    this.#outbox.push({ chunk: null, sent });
    this.pump();
  }

  override _read(): void {
    this.#isFull = false;
    this.#other?.pump();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.connecting = false;
    this.#other?.pump();
    // As the kernel does, it still delivers what it was given, and then the end.
    if (!this.writableFinished) this.#outbox.push({ chunk: null, sent: () => {} });
    this.#isFull = false;
    this.pump();
    done(error);
  }
}
