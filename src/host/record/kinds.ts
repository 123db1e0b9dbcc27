import { sampleCells } from "../../../actors/database/sample_rows.ts";
import { show } from "../../../actors/errors.ts";
import type { Cell, TagUpdate, TagValue } from "../../../actors/messages.ts";
import { jsonValue } from "../../../actors/tag_json.ts";
import type { WriteRecord } from "../tag_hub.ts";

/** One kind of thing that is recorded: how it lies in the spool, and how in a table. */
export interface Kind<Item> {
  pack(item: Item): unknown;
  unpack(packed: unknown): Item;
  cells(gateway: string, items: readonly Item[]): Cell[][];
  /** Whether an item is to be dropped before it could push another out of a queue. */
  isExpendable?(item: Item): boolean;
}

type PackedSample = [
  plc: string,
  tag: string,
  time: number,
  value: TagValue | null,
  unit?: string | null,
  error?: string,
];

/** Changes of tags. */
export const SAMPLES: Kind<TagUpdate> = {
  pack({ plc, tag, time, value, unit, error }) {
    const packed = [plc, tag, time, jsonValue(value)];
    if (error !== undefined) packed.push(unit, error);
    else if (unit !== undefined) packed.push(unit);
    return packed;
  },
  unpack(packed) {
    const [plc, tag, time, value, unit, error] = packed as PackedSample;
    return {
      plc,
      tag,
      time,
      value,
      quality: error === undefined ? "good" : "bad",
      unit: unit ?? undefined,
      error,
    };
  },
  cells: sampleCells,
};

/** The most characters of JSON that the audit keeps of one value. */
const MAX_AUDITED_VALUE = 65_536;

/** A record of a write, cut down to what every table can store: anyone who has logged in can cause one. */
export function storable(record: WriteRecord): WriteRecord {
  const text = (given: unknown, most = 255): string =>
    String(given).slice(0, most).toWellFormed().replaceAll("\0", "\u2400");
  const value = (given: unknown): unknown => {
    try {
      const json = JSON.stringify(jsonValue(given as TagValue) ?? null);
      const isSound = json.length <= (record.outcome === "written" ? MAX_AUDITED_VALUE : 1_000) &&
        !/\\u(0000|d[89a-f])/.test(json);
      return isSound ? JSON.parse(json) : text(json, 1_000);
    } catch {
      return show(given);
    }
  };
  const { plc, tag, user, source, error } = record;
  return {
    ...record,
    plc: text(plc),
    tag: text(tag),
    source: text(source),
    old: value(record.old),
    new: value(record.new),
    user: user === undefined ? undefined : text(user),
    error: error === undefined ? undefined : text(error, 1_000),
  };
}

/** The outcomes of writes that never left the gateway. A caller can cause these at any rate. */
const NEVER_SENT = new Set([
  "FORBIDDEN",
  "UNKNOWN_TAG",
  "READ_ONLY",
  "INVALID_ADDRESS",
  "INVALID_VALUE",
  "BUSY",
  "NOT_CONNECTED",
]);

/** Whether a write was refused before any of it could reach a PLC. */
export function wasNeverSent({ outcome }: WriteRecord): boolean {
  return NEVER_SENT.has(outcome);
}

/** Writes to PLCs, once they are {@link storable}. */
export const WRITES: Kind<WriteRecord> = {
  isExpendable: wasNeverSent,
  pack: (record) => record,
  unpack: (packed) => packed as WriteRecord,
  cells: (gateway, records) =>
    records.map(
      ({ plc, tag, time, user = null, source, old, new: given, outcome, error = null }) => {
        const json = (value: unknown): Cell => value === null ? null : JSON.stringify(value);
        return [
          gateway,
          plc,
          tag,
          new Date(time),
          user,
          source,
          json(old),
          json(given),
          outcome,
          error,
        ];
      },
    ),
};
