import { Buffer } from "node:buffer";
import { show } from "../../actors/errors.ts";
import type { Cell } from "../../actors/messages.ts";
import { fail } from "./errors.ts";
import { type Column, type ColumnType, isPlainObject, type Row } from "./model.ts";
import { parseIsoDate } from "./time_phrases.ts";

/** What a `file` field holds. */
export interface StoredFile {
  /** The file's name. */
  name: string;
  /** Its media type. */
  type: string;
  /** Its bytes. A write also takes them as base64. */
  data: Uint8Array;
}

/** The most characters in a `string`. It is what MySQL can index. */
export const MAX_STRING = 255;
/** The most bytes in one value. Written as hex, that still fits a MySQL packet. */
const MAX_VALUE = 6 * 1024 * 1024;
/** MariaDB reads no JSON that is deeper. */
const MAX_JSON_DEPTH = 31;

const EARLIEST = Date.UTC(1000, 0, 1);
const LATEST = Date.UTC(10_000, 0, 1) - 1;

const NUMERAL = /^(-?(\d+(\.\d*)?(e[+-]?\d+)?|Infinity)|NaN)$/i;

interface Codec {
  takes: string;
  /** Undefined if the value does not fit. */
  encode(value: unknown): Cell | undefined;
  decode(cell: NonNullable<Cell>): unknown;
}

// Adding 0 turns -0 into 0, so that every engine stores the same.
const CODECS: Record<ColumnType, Codec> = {
  string: {
    takes: `text of up to ${MAX_STRING} characters, without NUL`,
    encode: (value) =>
      isText(value) && (value.length <= MAX_STRING || [...value].length <= MAX_STRING)
        ? value
        : undefined,
    decode: (cell) => cell,
  },
  text: {
    takes: "text of up to 6 MiB, without NUL",
    encode: (value) => isText(value) ? value : undefined,
    decode: (cell) => typeof cell === "bigint" ? narrow(cell) : cell,
  },
  integer: {
    takes: "a whole number of 64 bits",
    encode(value): Cell | undefined {
      if (Number.isSafeInteger(value)) return (value as number) + 0;
      // JSON can carry such a number only as text.
      const isBigText = typeof value === "string" && /^-?\d{16,19}$/.test(value) &&
        !Number.isSafeInteger(Number(value));
      const big = isBigText ? BigInt(value) : value;
      return typeof big === "bigint" && BigInt.asIntN(64, big) === big ? narrow(big) : undefined;
    },
    decode(cell): unknown {
      if (typeof cell === "bigint") return narrow(cell);
      return typeof cell === "string" && /^-?\d+$/.test(cell) ? narrow(BigInt(cell)) : cell;
    },
  },
  number: {
    takes: "a finite number",
    encode: (value) => Number.isFinite(value) ? (value as number) + 0 : undefined,
    // A SQLite column that Gantry did not define can hold anything, which is then given as it is.
    decode: (cell) => typeof cell !== "string" || NUMERAL.test(cell) ? Number(cell) : cell,
  },
  boolean: {
    takes: "true or false",
    encode: (value) => typeof value === "boolean" ? value : undefined,
    decode: (cell) =>
      typeof cell === "string" ? !/^(0|f|false|n|no|off|)$/i.test(cell) : Boolean(cell),
  },
  date: {
    takes: "a Date or ISO 8601 text, from the year 1000 to 9999",
    encode(value): Cell | undefined {
      const time = timeOf(value);
      return time >= EARLIEST && time <= LATEST ? new Date(time) : undefined;
    },
    decode(cell): unknown {
      const time = timeOf(cell);
      return Number.isNaN(time) ? CODECS.text.decode(cell) : new Date(time);
    },
  },
  json: {
    takes: `JSON of up to 6 MiB and ${MAX_JSON_DEPTH} levels, without NUL, NaN or a bigint`,
    encode(value): Cell | undefined {
      const text = isJson(value, MAX_JSON_DEPTH) ? JSON.stringify(value) : undefined;
      return isText(text) ? text : undefined;
    },
    decode(cell): unknown {
      try {
        return typeof cell === "string" ? JSON.parse(cell) : CODECS.text.decode(cell);
      } catch {
        // One bad value that another program wrote must not make the table unreadable.
        return cell;
      }
    },
  },
  file: {
    takes: "{ name, type, data } with up to 6 MiB of data, as bytes or base64",
    // A line of JSON with the name and type, then the bytes.
    encode(value): Cell | undefined {
      const { name, type = "application/octet-stream", data } = isPlainObject(value)
        ? value
        : {} as Row;
      const bytes = toBytes(data);
      if (!isText(name) || !isText(type) || !bytes || name.length + type.length > 4096) {
        return undefined;
      }
      return Buffer.concat([Buffer.from(`${JSON.stringify({ name, type })}\n`), bytes]);
    },
    decode(cell): StoredFile {
      const bytes = cell as Uint8Array;
      const end = bytes.indexOf(0x0a);
      return {
        ...JSON.parse(new TextDecoder().decode(bytes.subarray(0, end))),
        data: new Uint8Array(bytes.subarray(end + 1)),
      };
    },
  },
  bytes: {
    takes: "up to 6 MiB of bytes, or those as base64",
    encode: toBytes,
    decode: (cell) => cell instanceof Uint8Array ? new Uint8Array(cell) : cell,
  },
};

/** A value as the engines take it. It throws, naming the field, unless the value is of its type. */
export function encode(
  table: string,
  { name, type }: Pick<Column, "name" | "type">,
  value: unknown,
): Cell {
  if (value === null) return null;
  const { encode, takes } = CODECS[type];
  return encode(value) ??
    fail("INVALID_VALUE", `${table}.${name} takes ${takes}, not ${show(value)}`);
}

/** A cell as users get it. */
export function decode(type: ColumnType, cell: Cell): unknown {
  return cell === null ? null : CODECS[type].decode(cell);
}

/**
 * Makes the function that turns a row of cells into an object with the given keys.
 *
 * @param isFresh The cells come from a query and nothing else holds them, so a Date needs no copy.
 */
export function rowDecoder(
  columns: readonly Pick<Column, "name" | "type">[],
  isFresh = false,
): (cells: readonly Cell[]) => Row {
  const keepDate: Codec["decode"] = (cell) =>
    cell instanceof Date ? cell : CODECS.date.decode(cell);
  const decoders = columns.map(({ type }) =>
    isFresh && type === "date" ? keepDate : CODECS[type].decode
  );
  // Copying one object gives every row the same shape, and keeps a column named __proto__ a column.
  const blank: Row = Object.fromEntries(columns.map(({ name }) => [name, null]));
  return (cells) => {
    const row = { ...blank };
    for (let index = 0; index < columns.length; index++) {
      const cell = cells[index];
      if (cell !== null) row[columns[index].name] = decoders[index](cell);
    }
    return row;
  };
}

/** Rows and values as JSON can hold them: dates in ISO 8601, bigints as text, bytes as base64. */
export function toJson(value: unknown): unknown {
  if (typeof value === "bigint") return String(value);
  if (value instanceof Date) return value.toJSON();
  if (value instanceof Uint8Array) return Buffer.from(value).toString("base64");
  if (Array.isArray(value)) return value.map(toJson);
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, toJson(member)]));
}

function timeOf(value: unknown): number {
  if (value instanceof Date) return value.getTime();
  return typeof value === "string" ? parseIsoDate(value) : NaN;
}

function narrow(integer: bigint): number | bigint {
  const number = Number(integer);
  return Number.isSafeInteger(number) ? number : integer;
}

// PostgreSQL can store neither a NUL nor half a surrogate pair.
function isText(value: unknown): value is string {
  return typeof value === "string" && !value.includes("\0") && value.isWellFormed() &&
    (value.length * 3 <= MAX_VALUE || Buffer.byteLength(value) <= MAX_VALUE);
}

function isJson(value: unknown, levels: number): boolean {
  if (value === null || typeof value === "boolean" || Number.isFinite(value) || isText(value)) {
    return true;
  }
  if (value instanceof Date) return !Number.isNaN(value.getTime());
  if (levels === 0) return false;
  if (Array.isArray(value)) return value.every((member) => isJson(member, levels - 1));
  return isPlainObject(value) &&
    Object.keys(value).every((key) =>
      isText(key) && (value[key] === undefined || isJson(value[key], levels - 1))
    );
}

function toBytes(value: unknown): Uint8Array | undefined {
  const isBase64 = typeof value === "string" && !/[^A-Za-z0-9+/=]/.test(value) &&
    value.length % 4 === 0;
  const bytes = isBase64 ? Buffer.from(value, "base64") : value;
  return bytes instanceof Uint8Array && bytes.length <= MAX_VALUE ? bytes : undefined;
}
