import type { Buffer } from "node:buffer";
import { shortestDecimal } from "../../actors/plc/float32.ts";

/** How one type of number is stored. */
export interface NumberType {
  size: number;
  /** What it takes, in words. */
  takes: string;
  read(bytes: Buffer, at: number): number | bigint;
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

/** The types of number, by their S7 names. */
export const NUMBER_TYPES = {
  BYTE: integer(1, "unsigned"),
  INT: integer(2, "signed"),
  WORD: integer(2, "unsigned"),
  DINT: integer(4, "signed"),
  DWORD: integer(4, "unsigned"),
  REAL,
} as const satisfies Record<string, NumberType>;
