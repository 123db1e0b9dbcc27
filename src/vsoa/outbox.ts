import { Buffer } from "node:buffer";
import type { Frame } from "../../actors/messages.ts";
import { packetSize, writeFrame } from "./codec.ts";

const EMPTY = Buffer.alloc(0);
/** The most bytes that are set aside only because the last turn needed them. */
const MAX_GUESS = 16_384;

/** The packets that one peer is to get in this turn, as one run of bytes. Empty, it holds no memory. */
export class Outbox {
  /** How many bytes wait. */
  length = 0;

  #bytes: Buffer = EMPTY;
  #lastLength = 0;

  /** Encodes a frame in place. It throws, and adds nothing, if the frame is too large. */
  addFrame(frame: Frame): void {
    const size = packetSize(frame);
    this.#makeRoom(size);
    writeFrame(frame, this.#bytes, this.length);
    this.length += size;
  }

  /** Adds a packet that other outboxes may have too. While it is alone, it is not copied. */
  addPacket(packet: Buffer): void {
    if (this.length === 0) {
      this.#bytes = packet;
    } else {
      this.#makeRoom(packet.length);
      this.#bytes.set(packet, this.length);
    }
    this.length += packet.length;
  }

  /** Hands over all that waits. */
  take(): Buffer {
    const bytes = this.#bytes;
    const length = this.#lastLength = this.length;
    this.#bytes = EMPTY;
    this.length = 0;
    return length === bytes.length ? bytes : bytes.subarray(0, length);
  }

  #makeRoom(size: number): void {
    const needed = this.length + size;
    if (needed <= this.#bytes.length) return;
    const guess = Math.min(this.#lastLength, MAX_GUESS);
    const larger = Buffer.allocUnsafe(Math.max(needed, 2 * this.length, guess));
    if (this.length > 0) larger.set(this.#bytes.subarray(0, this.length));
    this.#bytes = larger;
  }
}
