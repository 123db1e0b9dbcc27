import { Buffer } from "node:buffer";

/** The general statuses that the simulator answers with. */
export const Status = {
  success: 0x00,
  connectionFailure: 0x01,
  badParameter: 0x03,
  badSegment: 0x04,
  unknownDestination: 0x05,
  partial: 0x06,
  unsupportedService: 0x08,
  attributeListError: 0x0a,
  privilegeViolation: 0x0f,
  replyTooLarge: 0x11,
  notEnoughData: 0x13,
  unsupportedAttribute: 0x14,
  tooMuchData: 0x15,
  attributeListShortage: 0x1c,
  embeddedError: 0x1e,
  badPathSize: 0x26,
  general: 0xff,
} as const;

/** The bytes of a reply that come before its data, when it has no extended status. */
export const REPLY_HEADER = 4;

/** A name, or a number of the kind that a logical segment carries. */
export type Segment =
  | { kind: "name"; name: string }
  | { kind: "class" | "instance" | "element" | "attribute"; id: number };

/** A request to the message router. */
export interface Request {
  service: number;
  path: Segment[];
  data: Cursor;
}

/** What a service answers. The status is success unless it says otherwise. */
export interface Answer {
  status?: number;
  extended?: number[];
  data?: Buffer;
}

/** Thrown to answer a request with an error status. */
export class Refusal extends Error {
  /** `extended` holds the words of the extended status. */
  constructor(readonly status: number, readonly extended: number[] = [], readonly data?: Buffer) {
    super(`CIP status 0x${status.toString(16)}`);
  }
}

/** The refusal of a path that leads to no object. */
export function unknownDestination(): Refusal {
  return new Refusal(Status.unknownDestination, [0]);
}

/** The refusal of a path that cannot be followed. */
export function badSegment(): Refusal {
  return new Refusal(Status.badSegment, [0]);
}

/** Reads little-endian fields in turn, and refuses with `shortage` when they run out. */
export class Cursor {
  #rest: Buffer;

  constructor(bytes: Buffer, private readonly shortage: number = Status.notEnoughData) {
    this.#rest = bytes;
  }

  get left(): number {
    return this.#rest.length;
  }

  take(size: number = this.left): Buffer {
    if (size > this.left) throw new Refusal(this.shortage);
    const taken = this.#rest.subarray(0, size);
    this.#rest = this.#rest.subarray(size);
    return taken;
  }

  uint(size: 1 | 2 | 4): number {
    return this.take(size).readUIntLE(0, size);
  }

  /** Refuses a request that goes on past its last field. */
  end(): void {
    if (this.left > 0) throw new Refusal(Status.tooMuchData);
  }
}

/** Little-endian unsigned integers of `size` bytes each. */
export function uints(size: 1 | 2 | 4, ...values: number[]): Buffer {
  const bytes = Buffer.alloc(size * values.length);
  values.forEach((value, at) => bytes.writeUIntLE(value, at * size, size));
  return bytes;
}

/** Text that follows its length, which takes `size` bytes. */
export function counted(size: 1 | 2, text: string): Buffer {
  return Buffer.concat([uints(size, text.length), Buffer.from(text, "latin1")]);
}

const LOGICAL_KINDS: Record<number, Exclude<Segment["kind"], "name"> | undefined> = {
  0x20: "class",
  0x24: "instance",
  0x28: "element",
  0x30: "attribute",
};

/** The segments of a padded path. */
export function parsePath(bytes: Buffer): Segment[] {
  const path = new Cursor(bytes, Status.badSegment);
  const segments: Segment[] = [];
  while (path.left > 0) {
    const lead = path.uint(1);
    if (lead === 0x91) {
      const length = path.uint(1);
      segments.push({ kind: "name", name: path.take(length).toString("latin1") });
      path.take(length % 2);
      continue;
    }
    const kind = LOGICAL_KINDS[lead & 0xfc];
    const size = ([1, 2, 4, undefined] as const)[lead & 3];
    // A number of more than one byte follows a byte of padding.
    if (!kind || !size || (size > 1 && path.uint(1) !== 0)) throw badSegment();
    segments.push({ kind, id: path.uint(size) });
  }
  return segments;
}

/** Splits a message into its service, path and data. */
function parseRequest(message: Buffer): Request {
  const head = new Cursor(message, Status.badPathSize);
  const service = head.uint(1);
  const path = parsePath(head.take(head.uint(1) * 2));
  return { service, path, data: new Cursor(head.take()) };
}

/** The number in a segment, if the segment is of this kind. */
export function idOf(segment: Segment | undefined, kind: Segment["kind"]): number | undefined {
  return segment?.kind === kind && "id" in segment ? segment.id : undefined;
}

/** The reply to `message`: the bytes that `serve` gives, its answer, or the refusal it throws. */
export function replyTo(message: Buffer, serve: (request: Request) => Answer | Buffer): Buffer {
  let answer;
  try {
    answer = serve(parseRequest(message));
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    answer = error;
  }
  if (Buffer.isBuffer(answer)) return answer;
  const { status = Status.success, extended = [], data = Buffer.alloc(0) } = answer;
  const head = uints(1, message[0] | 0x80, 0, status, extended.length);
  return Buffer.concat([head, uints(2, ...extended), data]);
}
