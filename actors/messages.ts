/** The kinds of VSOA packet. */
export const FrameType = {
  SERVER_INFO: 0,
  RPC: 1,
  SUBSCRIBE: 2,
  UNSUBSCRIBE: 3,
  PUBLISH: 4,
  DATAGRAM: 5,
  QOS: 6,
  NOOP: 0xfe,
  PING: 0xff,
} as const;

/** The bits of {@link Frame.flags}. */
export const FrameFlag = { REPLY: 1, TUNNEL: 2, SET: 4 } as const;

/** One VSOA packet, decoded. */
export interface Frame {
  type: number;
  flags: number;
  status: number;
  seqno: number;
  tunid: number;
  url: string;
  /** The param as it travels: JSON text, not yet parsed. */
  param: string | undefined;
  data: Uint8Array | undefined;
}

/** A frame of `type` with the given fields, and the rest empty. */
export function frame(type: number, fields: Partial<Frame> = {}): Frame {
  return {
    type,
    flags: fields.flags ?? 0,
    status: fields.status ?? 0,
    seqno: fields.seqno ?? 0,
    tunid: fields.tunid ?? 0,
    url: fields.url ?? "",
    param: fields.param,
    data: fields.data,
  };
}

/** What a PLC tag can hold. 64-bit integers are bigints. */
export type TagValue =
  | boolean
  | number
  | bigint
  | string
  | readonly TagValue[]
  | { readonly [member: string]: TagValue };

/** The news that one tag has a new value or quality. */
export interface TagUpdate {
  /** The name of the PLC. */
  readonly plc: string;
  /** The name of the tag. */
  readonly tag: string;
  /** The value, or null when the quality is bad. */
  readonly value: TagValue | null;
  /** Whether the value can be trusted. */
  readonly quality: "good" | "bad";
  /** When the gateway saw it, in milliseconds since 1970. */
  readonly time: number;
  /** The tag's unit, if it has one. */
  readonly unit?: string;
  /** Why the quality is bad, in words. */
  readonly error?: string;
}

/** What a table cell can hold. */
export type Cell = string | number | bigint | boolean | Date | Uint8Array | null;

/** Work for a table actor, as a user gave it. It is carried out whole or not at all. */
export type RowOperation =
  & { actorId?: string }
  & (
    | { kind: "add"; rows: readonly unknown[] }
    | { kind: "change"; id: unknown; data: unknown; patch: boolean }
    | { kind: "upsert"; data: unknown; uniqueKey: unknown }
    | { kind: "delete"; id: unknown }
    | { kind: "clear" }
    | {
      kind: "associate";
      id: unknown;
      target: string;
      targetIds: readonly unknown[];
      role?: string;
    }
  );
