import { Buffer } from "node:buffer";

// The framing of S7 on TCP: TPKT (RFC 1006) around COTP (ISO 8073) around an S7 PDU.

/** The S7 codes of the memory areas. */
export const AREA_CODES = { PI: 0x80, I: 0x81, Q: 0x82, M: 0x83, DB: 0x84 } as const;

/** The kinds of COTP packet. */
export const Cotp = { CONNECT: 0xe0, CONFIRM: 0xd0, DATA: 0xf0 } as const;

/** The functions of an S7 PDU. */
export const S7Function = { READ: 0x04, WRITE: 0x05, SETUP: 0xf0 } as const;

/** The PLC's answer for one item. */
export const ItemResult = {
  HARDWARE_FAULT: 0x01,
  ACCESS_DENIED: 0x03,
  OUT_OF_RANGE: 0x05,
  UNSUPPORTED_TYPE: 0x06,
  INCONSISTENT_TYPE: 0x07,
  NO_SUCH_OBJECT: 0x0a,
  OK: 0xff,
} as const;

/** The error in a reply's header when PUT/GET is not permitted. */
export const NOT_PERMITTED = 0x8104;

/** Where the S7 PDU begins in a data packet. */
export const PDU_AT = 7;

/** The most items that CPUs take in one request. */
export const MAX_ITEMS = 20;

const MAX_PACKET = 4096;
const LAST_FRAGMENT = 0x80;

/** Wraps an S7 PDU in one data packet. */
export function dataPacket(pdu: Uint8Array): Buffer {
  const packet = Buffer.concat([Buffer.of(3, 0, 0, 0, 2, Cotp.DATA, LAST_FRAGMENT), pdu]);
  packet.writeUInt16BE(packet.length, 2);
  return packet;
}

/** Turns a stream of bytes into whole packets, however TCP or COTP has cut them. */
export class PacketReader {
  #rest: Buffer = Buffer.alloc(0);
  #fragments: Buffer = Buffer.alloc(0);

  /** The packets that `chunk` completes. It throws on bytes that are not ISO on TCP. */
  read(chunk: Buffer): Buffer[] {
    let bytes = this.#rest.length > 0 ? Buffer.concat([this.#rest, chunk]) : chunk;
    const packets: Buffer[] = [];
    while (bytes.length >= 4) {
      const length = bytes.readUInt16BE(2);
      if (bytes[0] !== 3 || length < PDU_AT || length + this.#fragments.length > MAX_PACKET) {
        throw new Error("what it sent is not the S7 protocol");
      }
      if (bytes.length < length) break;
      const packet = this.#join(bytes.subarray(0, length));
      if (packet) packets.push(packet);
      bytes = bytes.subarray(length);
    }
    this.#rest = bytes;
    return packets;
  }

  #join(packet: Buffer): Buffer | undefined {
    const isLast = (packet[6] & LAST_FRAGMENT) !== 0;
    if (packet[5] !== Cotp.DATA || (isLast && this.#fragments.length === 0)) return packet;
    const pdu = Buffer.concat([this.#fragments, packet.subarray(PDU_AT)]);
    this.#fragments = isLast ? Buffer.alloc(0) : pdu;
    return isLast ? dataPacket(pdu) : undefined;
  }
}
