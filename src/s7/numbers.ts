import type { Buffer } from "node:buffer";
import { shortestDecimal } from "../../actors/plc/float32.ts";

/** How one type of number is stored. */
export interface NumberType<Value = number | bigint> {
  size: number;
  /** What it takes, in words. */
  takes: string;
  read(bytes: Buffer, at: number): Value;
  /** Stores `value` if it is exactly of this type, and says whether it was. */
  write(bytes: Buffer, at: number, value: unknown): boolean;
}

function integer(size: number, sign: "signed" | "unsigned"): NumberType {
  const span = 2 ** (8 * size);
  const [min, max] = sign === "signed" ? [-span / 2, span / 2 - 1] : [0, span - 1];
  return {
    size,
    takes: `a whole number from ${min} to ${max}`,
    read: (bytes, at) => min < 0 ? bytes.readIntBE(at, size) : bytes.readUIntBE(at, size),
    write(bytes, at, value): boolean {
      if (typeof value !== "number" || !Number.isInteger(value) || value < min || value > max) {
        return false;
      }
      bytes.writeUIntBE(value < 0 ? value + span : value, at, size);
      return true;
    },
  };
}

const REAL: NumberType = {
  size: 4,
  takes: "a number from -3.4e38 to 3.4e38",
  read: (bytes, at) => shortestDecimal(bytes.readFloatBE(at)),
  write(bytes, at, value): boolean {
    if (typeof value !== "number" || !Number.isFinite(Math.fround(value))) return false;
    bytes.writeFloatBE(value, at);
    return true;
  },
};

const LREAL: NumberType = {
  size: 8,
  takes: "a finite number",
  read: (bytes, at) => bytes.readDoubleBE(at),
  write(bytes, at, value): boolean {
    if (!Number.isFinite(value)) return false;
    bytes.writeDoubleBE(value as number, at);
    return true;
  },
};

function longInteger(sign: "signed" | "unsigned"): NumberType {
  const [min, max] = sign === "signed" ? [-(2n ** 63n), 2n ** 63n - 1n] : [0n, 2n ** 64n - 1n];
  return {
    size: 8,
    takes: `a whole number from ${min} to ${max} (beyond 2^53, as a bigint or as decimal text)`,
    read: (bytes, at) => min < 0 ? bytes.readBigInt64BE(at) : bytes.readBigUInt64BE(at),
    write(bytes, at, value): boolean {
      const isExact = typeof value === "bigint" || Number.isSafeInteger(value) ||
        (typeof value === "string" && /^-?\d{1,20}$/.test(value));
      const whole = isExact ? BigInt(value as bigint) : undefined;
      if (whole === undefined || whole < min || whole > max) return false;
      bytes.writeBigUInt64BE(BigInt.asUintN(64, whole), at);
      return true;
    },
  };
}

/** The types of number, by their S7 names. TIME is a count of milliseconds. */
export const NUMBER_TYPES = {
  BYTE: integer(1, "unsigned"),
  SINT: integer(1, "signed"),
  USINT: integer(1, "unsigned"),
  INT: integer(2, "signed"),
  UINT: integer(2, "unsigned"),
  WORD: integer(2, "unsigned"),
  DINT: integer(4, "signed"),
  UDINT: integer(4, "unsigned"),
  DWORD: integer(4, "unsigned"),
  TIME: integer(4, "signed"),
  LINT: longInteger("signed"),
  ULINT: longInteger("unsigned"),
  LWORD: longInteger("unsigned"),
  REAL,
  LREAL,
} as const satisfies Record<string, NumberType>;
