import { Buffer } from "node:buffer";
import { GantryError } from "../../actors/errors.ts";
import type { Frame } from "../../actors/messages.ts";
import { VsoaError } from "../../actors/vsoa/status.ts";

/** The most bytes in a packet on TCP, header and padding included. */
export const MAX_PACKET = 262_144;
/** The most bytes in a packet on the quick channel, which is UDP. */
const MAX_QUICK_PACKET = 65_507;
/** The version of the official packet parser that this one matches on the wire. */
export const VERSION = "1.0.2";

const HEADER = 20;
const MAGIC = 0x29;
const MAX_URL = 0xffff;
const PADDING_SHIFT = 6;
const FLAG_BITS = 0x3f;
/** Up to this length, a loop handles ASCII faster than a call into the runtime does. */
const SHORT_TEXT = 160;

/** A frame as bytes. It throws if they would be more than a packet holds. */
export function encodeFrame(frame: Frame, quick = false): Buffer {
  const packet = Buffer.allocUnsafe(packetSize(frame, quick));
  writeFrame(frame, packet, 0);
  return packet;
}

/** How many bytes a frame takes on the wire. It throws if they are more than a packet holds. */
export function packetSize({ url, param, data }: Frame, quick = false): number {
  const urlLength = url ? Buffer.byteLength(url) : 0;
  if (urlLength > MAX_URL) throw tooLarge("URL", urlLength, MAX_URL);
  const end = HEADER + urlLength + (param ? Buffer.byteLength(param) : 0) + (data?.length ?? 0);
  const size = end + (-end & 3);
  const limit = quick ? MAX_QUICK_PACKET : MAX_PACKET;
  if (size > limit) throw tooLarge(quick ? "quick packet" : "packet", size, limit);
  return size;
}

/** Writes a frame at `at`, where `target` must have room for its {@link packetSize}. */
export function writeFrame(frame: Frame, target: Buffer, at: number): void {
  const urlAt = at + HEADER;
  const paramAt = writeText(frame.url, target, urlAt);
  const dataAt = writeText(frame.param ?? "", target, paramAt);
  const end = dataAt + (frame.data?.length ?? 0);
  if (frame.data) target.set(frame.data, dataAt);
  const padding = (at - end) & 3;
  for (let pad = 0; pad < padding; pad++) target[end + pad] = 0;
  target[at] = MAGIC;
  target[at + 1] = frame.type;
  target[at + 2] = frame.flags | padding << PADDING_SHIFT;
  target[at + 3] = frame.status;
  target.writeUInt32BE(frame.seqno, at + 4);
  target.writeUInt16BE(frame.tunid, at + 8);
  target.writeUInt16BE(paramAt - urlAt, at + 10);
  target.writeUInt32BE(dataAt - paramAt, at + 12);
  target.writeUInt32BE(end - dataAt, at + 16);
}

/** Writes UTF-8, and returns where it ends. */
function writeText(text: string, target: Buffer, at: number): number {
  if (text.length > SHORT_TEXT) return at + target.write(text, at);
  for (let index = 0; index < text.length; index++) {
    const char = text.charCodeAt(index);
    if (char > 0x7f) return at + target.write(text, at);
    target[at + index] = char;
  }
  return at + text.length;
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
    url: readUrl(bytes, urlAt, paramAt),
    param: dataAt > paramAt ? bytes.toString("utf8", paramAt, dataAt) : undefined,
    data: end > dataAt ? bytes.subarray(dataAt, end) : undefined,
  };
}

let lastUrl = "";

// URLs come in runs. A string that has been a key before is also far quicker to look up.
function readUrl(bytes: Buffer, from: number, to: number): string {
  if (from === to) return "";
  let isSame = to - from === lastUrl.length;
  for (let at = from; isSame && at < to; at++) {
    isSame = bytes[at] <= 0x7f && bytes[at] === lastUrl.charCodeAt(at - from);
  }
  return isSame ? lastUrl : lastUrl = bytes.toString("utf8", from, to);
}
