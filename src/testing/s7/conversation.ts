import { Buffer } from "node:buffer";
import {
  Cotp,
  dataPacket,
  ItemResult,
  MAX_ITEMS,
  NOT_PERMITTED,
  PDU_AT,
  S7Function,
} from "../../s7/protocol.ts";
import type { S7Memory } from "./memory.ts";

/** What a simulated CPU is like. */
export interface S7Cpu {
  memory: S7Memory;
  pduSize: number;
  putGet: boolean;
}

const JOB = 1;
const ACK = 2;
const ACK_DATA = 3;
const WRONG_PDU_SIZE = 0x8500;

const AS_BIT = 1;
/** The bytes in one element, by the transport size of a request. */
const ELEMENT_SIZES: Record<number, number> = {
  [AS_BIT]: 1,
  2: 1,
  3: 1,
  4: 2,
  5: 2,
  6: 4,
  7: 4,
  8: 4,
};
/** The transport sizes of data. The first three count their length in bits. */
const Data = { BIT: 3, BYTES: 4, INTEGER: 5 } as const;

interface Item {
  /** The bytes that it names, or the code with which it is refused. */
  target: Buffer | number;
  bit: number | undefined;
}

/** The CPU's side of one connection. */
export class S7Conversation {
  readonly #cpu: S7Cpu;
  #pduSize: number;

  constructor(cpu: S7Cpu) {
    this.#cpu = cpu;
    this.#pduSize = cpu.pduSize;
  }

  /** The reply to one packet. It throws where a CPU would hang up. */
  answer(packet: Buffer): Buffer {
    if (packet[5] === Cotp.CONNECT) return confirm(packet);
    const pdu = packet.subarray(PDU_AT);
    if (packet[5] !== Cotp.DATA || pdu[0] !== 0x32) throw new Error("not an S7 request");
    const dataAt = 10 + pdu.readUInt16BE(6);
    const parameters = pdu.subarray(10, dataAt);
    const [action, count] = parameters;
    if (pdu[1] === JOB && action === S7Function.SETUP) {
      return reply(pdu, this.#negotiate(parameters));
    }
    const isTransfer = pdu[1] === JOB &&
      (action === S7Function.READ || action === S7Function.WRITE);
    if (!isTransfer || !this.#cpu.putGet) return refusal(pdu, NOT_PERMITTED);
    if (pdu.length > this.#pduSize || count > MAX_ITEMS) return refusal(pdu, WRONG_PDU_SIZE);

    const items = Array.from(
      { length: count },
      (_, index) => this.#item(parameters.subarray(2 + 12 * index)),
    );
    const data = action === S7Function.READ ? read(items) : write(items, pdu.subarray(dataAt));
    if (14 + data.length > this.#pduSize) return refusal(pdu, WRONG_PDU_SIZE);
    return reply(pdu, Buffer.of(action, count), data);
  }

  #negotiate(request: Buffer): Buffer {
    const agreed = Buffer.from(request);
    this.#pduSize = Math.min(request.readUInt16BE(6), this.#cpu.pduSize);
    agreed.writeUInt16BE(this.#pduSize, 6);
    return agreed;
  }

  #item(spec: Buffer): Item {
    const bitAddress = spec.readUIntBE(9, 3);
    const size = ELEMENT_SIZES[spec[3]] * spec.readUInt16BE(4);
    const bit = spec[3] === AS_BIT ? bitAddress & 7 : undefined;
    if (!size || (bit !== undefined && size !== 1)) {
      return { target: ItemResult.UNSUPPORTED_TYPE, bit };
    }
    return {
      target: this.#cpu.memory.find(spec[8], spec.readUInt16BE(6), bitAddress >> 3, size),
      bit,
    };
  }
}

function read(items: Item[]): Buffer {
  return Buffer.concat(items.map(({ target, bit }, index) => {
    if (typeof target === "number") return Buffer.of(target, 0, 0, 0);
    const filler = index < items.length - 1 ? target.length % 2 : 0;
    const item = Buffer.alloc(4 + target.length + filler);
    item[0] = ItemResult.OK;
    item[1] = bit === undefined ? Data.BYTES : Data.BIT;
    item.writeUInt16BE(bit === undefined ? target.length * 8 & 0xffff : 1, 2);
    item.set(bit === undefined ? target : [target[0] >> bit & 1], 4);
    return item;
  }));
}

function write(items: Item[], data: Buffer): Buffer {
  let at = 0;
  return Buffer.from(items.map(({ target, bit }) => {
    const length = data.readUInt16BE(at + 2);
    const size = data[at + 1] <= Data.INTEGER ? Math.ceil(length / 8) : length;
    const bytes = data.subarray(at + 4, at + 4 + size);
    at += 4 + size + size % 2;
    if (typeof target === "number") return target;
    if (bytes.length !== target.length) return ItemResult.INCONSISTENT_TYPE;
    if (bit === undefined) target.set(bytes);
    else if (bytes[0] === 0) target[0] &= ~(1 << bit);
    else target[0] |= 1 << bit;
    return ItemResult.OK;
  }));
}

function confirm(request: Buffer): Buffer {
  const confirmation = Buffer.from(request);
  confirmation[5] = Cotp.CONFIRM;
  confirmation.writeUInt16BE(request.readUInt16BE(8), 6);
  confirmation.writeUInt16BE(1, 8);
  return confirmation;
}

function reply(request: Buffer, parameters: Buffer, data: Buffer = Buffer.alloc(0)): Buffer {
  const head = header(request, ACK_DATA);
  head.writeUInt16BE(parameters.length, 6);
  head.writeUInt16BE(data.length, 8);
  return dataPacket(Buffer.concat([head, parameters, data]));
}

function refusal(request: Buffer, error: number): Buffer {
  const head = header(request, ACK);
  head.writeUInt16BE(error, 10);
  return dataPacket(head);
}

function header(request: Buffer, kind: number): Buffer {
  return Buffer.of(0x32, kind, 0, 0, request[4], request[5], 0, 0, 0, 0, 0, 0);
}
