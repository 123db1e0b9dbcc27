import { Buffer } from "node:buffer";

/** The CIP services that are used. */
export const Service = {
  GET_ATTRIBUTES: 0x03,
  MULTIPLE: 0x0a,
  READ: 0x4c,
  WRITE: 0x4d,
  MODIFY: 0x4e,
  READ_FRAGMENT: 0x52,
  WRITE_FRAGMENT: 0x53,
  LIST_INSTANCES: 0x55,
} as const;

/** The general statuses that are acted on. */
export const Status = {
  OK: 0x00,
  PATH_UNKNOWN: 0x05,
  MORE: 0x06,
  UNSUPPORTED: 0x08,
  LOCKED: 0x10,
  SOME_FAILED: 0x1e,
} as const;

/** The most bytes in a request or a reply on a connection of 500 bytes. */
export const MAX_MESSAGE = 496;

/** One service, asked of one object. */
export interface CipRequest {
  service: number;
  path: Buffer;
  data: Buffer;
  /** The size of a good reply, where that is more than a status. */
  replySize?: number;
}

/** The answer to a {@link CipRequest}. */
export interface CipReply {
  status: number;
  extended?: number;
  data: Buffer;
}

/** Whether a reply holds what was asked for, or the first part of it. */
export function carriesData({ status }: CipReply): boolean {
  return status === Status.OK || status === Status.MORE;
}

/** Whatever answers requests, one at a time. */
export interface Channel {
  send(request: CipRequest): Promise<CipReply>;
}

/** 16-bit numbers, low byte first. */
export function uint16(...values: number[]): Buffer {
  const bytes = Buffer.alloc(2 * values.length);
  values.forEach((value, index) => bytes.writeUInt16LE(value, 2 * index));
  return bytes;
}

/** A 32-bit number, low byte first. */
export function uint32(value: number): Buffer {
  return uint16(value & 0xffff, value >>> 16);
}

/** The path to an instance of a class. */
export function instancePath(classId: number, instance: number): Buffer {
  return Buffer.concat([Buffer.of(0x20, classId), wideSegment(0x24, instance)]);
}

/** The path to a tag, a member or an element, by name. */
export function symbolPath(steps: readonly (string | number[])[]): Buffer {
  return Buffer.concat(steps.flatMap((step) => {
    if (typeof step !== "string") {
      return step.map((index) => index > 0xff ? wideSegment(0x28, index) : Buffer.of(0x28, index));
    }
    const padded = step.length % 2 === 0 ? step : `${step}\0`;
    return [Buffer.of(0x91, step.length), Buffer.from(padded, "latin1")];
  }));
}

function wideSegment(kind: number, value: number): Buffer {
  return value > 0xffff
    ? Buffer.concat([uint16(kind + 2), uint32(value)])
    : uint16(kind + 1, value);
}

/** How many bytes a request takes. */
export function sizeOf({ path, data }: CipRequest): number {
  return 2 + path.length + data.length;
}

/** The error for bytes that break the protocol. */
export function malformed(): Error {
  return new Error("it sent a reply that is not valid EtherNet/IP");
}

const REFUSALS: Record<string, string> = {
  "01/0100": "that connection is already in use",
  "01/0113": "it has no free connection. Close another client",
  "01/0204": "nothing answers in that slot",
  "01/0311": "it has no backplane",
  "01/0312": "there is no such slot",
  "01": "the route to the controller is wrong",
  "02": "it is out of resources",
  "04": "it does not know that tag or member. Check its External Access",
  "05": "it does not know that tag or element",
  "08": "it does not offer that service",
  "0F": "access is denied. Check the tag's External Access, and that it is not a constant",
  "10/2101": "the keyswitch position forbids it",
  "10/2802": "safety memory cannot be changed in this state",
  "10": "its present state forbids it",
  "13": "the data is too short for the tag",
  "15": "the data is too long for the tag",
  "FF/2104": "that is beyond the end of the tag",
  "FF/2105": "that is beyond the end of the tag",
  "FF/2107": "the tag is of another type",
};

/** Why the controller said no, in words and with its code. */
export function refusalOf({ status, extended }: CipReply): string {
  const general = hex(status, 2);
  const code = extended ? `${general}/${hex(extended, 4)}` : general;
  return `${REFUSALS[code] ?? REFUSALS[general] ?? "it gave no known reason"} (CIP status ${code})`;
}

/** A code as Rockwell's manuals print it. */
export function hex(code: number, digits: number): string {
  return code.toString(16).toUpperCase().padStart(digits, "0");
}
