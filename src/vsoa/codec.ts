import { Buffer } from "node:buffer";
import { GantryError } from "../../actors/errors.ts";
import type { Frame } from "../../actors/messages.ts";
import { VsoaError } from "../../actors/vsoa/status.ts";

/** The most bytes in a packet on TCP, header and padding included. */
export const MAX_PACKET = 262_144;
/** The most bytes in a packet on the quick channel, which is UDP. */
export const MAX_QUICK_PACKET = 65_507;
/** The version of the official packet parser that this one matches on the wire. */
export const VERSION = "1.0.2";

const HEADER = 20;
const MAGIC = 0x29;
const MAX_URL = 0xffff;
const PADDING_SHIFT = 6;
const FLAG_BITS = 0x3f;

/** A frame as bytes. It throws if they would be more than a packet holds. */
export function encodeFrame(frame: Frame, quick = false): Buffer {
  const urlLength = Buffer.byteLength(frame.url);
  const paramLength = frame.param === undefined ? 0 : Buffer.byteLength(frame.param);
  const dataLength = frame.data?.length ?? 0;
  const end = HEADER + urlLength + paramLength + dataLength;
  const padding = -end & 3;
  if (urlLength > MAX_URL) throw tooLarge("URL", urlLength, MAX_URL);
  const limit = quick ? MAX_QUICK_PACKET : MAX_PACKET;
  if (end + padding > limit) {
    throw tooLarge(quick ? "quick packet" : "packet", end + padding, limit);
  }

  const packet = Buffer.allocUnsafe(end + padding);
  packet[0] = MAGIC;
  packet[1] = frame.type;
  packet[2] = frame.flags | padding << PADDING_SHIFT;
  packet[3] = frame.status;
  packet.writeUInt32BE(frame.seqno, 4);
  packet.writeUInt16BE(frame.tunid, 8);
  packet.writeUInt16BE(urlLength, 10);
  packet.writeUInt32BE(paramLength, 12);
  packet.writeUInt32BE(dataLength, 16);
  if (urlLength > 0) packet.write(frame.url, HEADER);
  if (paramLength > 0) packet.write(frame.param!, HEADER + urlLength);
  if (dataLength > 0) packet.set(frame.data!, end - dataLength);
  for (let at = end; at < packet.length; at++) packet[at] = 0;
  return packet;
}

function tooLarge(what: string, size: number, limit: number): GantryError {
  return new GantryError("TOO_LARGE", `a VSOA ${what} holds ${limit} bytes; this one has ${size}`);
}

/** The frame in one UDP datagram, or undefined if it is not a whole VSOA packet. */
export function decodeDatagram(bytes: Buffer): Frame | undefined {
  try {
    return packetLength(bytes, 0) <= bytes.length ? decodeFrame(bytes, 0) : undefined;
  } catch {
    return undefined;
  }
}

/** About how many bytes of memory a frame holds on to. */
export function sizeOf({ url, param, data }: Frame): number {
  return url.length + (param?.length ?? 0) + (data?.length ?? 0);
}

/** Turns a stream of bytes into frames, wherever it is cut. It holds at most one packet. */
export class FrameReader {
  /** The start of a packet, in a buffer that can take its header or, once that is known, all. */
  #partial: Buffer | undefined;
  #filled = 0;

  /** The frames that `chunk` completes. It throws on bytes that are not VSOA. */
  read(chunk: Buffer): Frame[] {
    const frames: Frame[] = [];
    let at = 0;
    while (at < chunk.length) {
      const isWhole = !this.#partial && chunk.length - at >= HEADER;
      const length = isWhole ? packetLength(chunk, at) : Infinity;
      if (at + length <= chunk.length) {
        frames.push(decodeFrame(chunk, at));
        at += length;
      } else {
        at += this.#gather(chunk, at, frames);
      }
    }
    return frames;
  }

  #gather(chunk: Buffer, at: number, frames: Frame[]): number {
    const partial = this.#partial ??= Buffer.allocUnsafe(HEADER);
    const taken = chunk.copy(partial, this.#filled, at);
    this.#filled += taken;
    if (this.#filled < partial.length) return taken;
    const length = packetLength(partial, 0);
    if (length > partial.length) {
      partial.copy(this.#partial = Buffer.allocUnsafe(length));
    } else {
      frames.push(decodeFrame(partial, 0));
      this.#partial = undefined;
      this.#filled = 0;
    }
    return taken;
  }
}

function packetLength(bytes: Buffer, at: number): number {
  if (bytes[at] !== MAGIC) {
    throw new VsoaError(
      "PARSER_FAILED",
      `a packet begins with 0x${bytes[at].toString(16)}, not 0x29`,
    );
  }
  const length = HEADER + bytes.readUInt16BE(at + 10) + bytes.readUInt32BE(at + 12) +
    bytes.readUInt32BE(at + 16) + (bytes[at + 2] >> PADDING_SHIFT);
  if (length > MAX_PACKET) {
    throw new VsoaError(
      "PARSER_FAILED",
      `a packet claims ${length} bytes; the limit is ${MAX_PACKET}`,
    );
  }
  return length;
}

function decodeFrame(bytes: Buffer, at: number): Frame {
  const urlAt = at + HEADER;
  const paramAt = urlAt + bytes.readUInt16BE(at + 10);
  const dataAt = paramAt + bytes.readUInt32BE(at + 12);
  const end = dataAt + bytes.readUInt32BE(at + 16);
  return {
    type: bytes[at + 1],
    flags: bytes[at + 2] & FLAG_BITS,
    status: bytes[at + 3],
    seqno: bytes.readUInt32BE(at + 4),
    tunid: bytes.readUInt16BE(at + 8),
    url: paramAt > urlAt ? bytes.toString("utf8", urlAt, paramAt) : "",
    param: dataAt > paramAt ? bytes.toString("utf8", paramAt, dataAt) : undefined,
    data: end > dataAt ? bytes.subarray(dataAt, end) : undefined,
  };
}
