import { show } from "../../actors/errors.ts";
import { PlcError } from "../../actors/plc/driver.ts";
import { didYouMean } from "../text/suggest.ts";
import { NUMBER_TYPES } from "./numbers.ts";

/** The memory areas: data blocks, inputs, outputs and flags. */
export type Area = "DB" | "I" | "Q" | "M";

/** The types that an address can have. */
export type S7Type = keyof typeof NUMBER_TYPES | "BOOL" | "CHAR" | "STRING";

/** A run of bytes in a PLC. */
export interface ByteRange {
  area: Area;
  /** The number of the data block, or 0 in the other areas. */
  db: number;
  offset: number;
  size: number;
}

/** An address, understood. */
export interface S7Address extends ByteRange {
  type: S7Type;
  /** The first bit of a BOOL. */
  bit: number;
  /** The elements of an array or the characters of a text; undefined for a single value. */
  length: number | undefined;
}

/** The most elements in one array, or characters in one CHAR array. */
const MAX_LENGTH = 8192;
const MAX_STRING = 254;
const MAX_BYTES = 32_768;
const AREA_SIZE = 65_536;

const SHORT_NAMES: Record<string, S7Type> = {
  X: "BOOL",
  B: "BYTE",
  C: "CHAR",
  S: "STRING",
  I: "INT",
  W: "WORD",
  DI: "DINT",
  D: "DWORD",
  DW: "DWORD",
  R: "REAL",
};
const TYPE_NAMES = [...Object.keys(NUMBER_TYPES), "BOOL", "CHAR", "STRING"];

// DB1,REAL4 and DB1.DBD4; then I0.0, MW10 and M,REAL4.
const IN_BLOCK = /^DB(?<db>\d+)(?:,|\.DB(?=[XBWD]\d))(?<type>[A-Z]+)(?<numbers>\d+(?:\.\d+)*)$/;
const IN_AREA = /^(?<area>[IQM]),?(?<type>[A-Z]*)(?<numbers>\d+(?:\.\d+)*)$/;

/**
 * Understands an address, or throws an error that suggests the form that was meant.
 *
 * @param as How to read the bytes, where the address gives only their size: REAL for `DB1.DBD4`.
 */
export function parseAddress(text: string, as?: string): S7Address {
  const refuse = (reason: string): never => {
    throw new PlcError("INVALID_ADDRESS", `${show(text)} is not a valid S7 address: ${reason}`);
  };
  const compact = String(text).trim().toUpperCase().replace(/^%/, "").replace(/\s*([,.])\s*/g, "$1")
    .replace(/(?<=[A-Z])\s+(?=\d)/g, "");
  const parts = (IN_BLOCK.exec(compact) ?? IN_AREA.exec(compact))?.groups ??
    refuse(formMeant(compact));
  const area = (parts.area ?? "DB") as Area;
  const db = Number(parts.db ?? 0);
  const written = typeNamed(parts.type || "X", refuse);
  const [offset, ...rest] = parts.numbers.split(".").map(Number);
  const bit = written === "BOOL" ? rest.shift() ?? refuse(missingBit(compact, area, offset)) : 0;
  const [length, extra] = rest as (number | undefined)[];

  if (extra !== undefined) refuse("it has one number too many");
  if (area === "DB" && (db < 1 || db > 65_535)) refuse("data blocks are numbered 1 to 65535");
  if (bit > 7) refuse("the bits of a byte are numbered 0 to 7");
  if (written === "STRING" && length === undefined) {
    refuse(`a string needs its capacity, as in ${compact}.20`);
  }
  if (length !== undefined && compact.includes(".DB")) {
    refuse(
      `write a bit as DB${db}.DBX${offset}.0, and an array as DB${db},${parts.type}${offset}.${length}`,
    );
  }
  const maxLength = written === "STRING" ? MAX_STRING : MAX_LENGTH;
  if (length !== undefined && (length < 1 || length > maxLength)) {
    refuse(`its length must be from 1 to ${maxLength}`);
  }

  const size = sizeOf(written, bit, length);
  if (size > MAX_BYTES) refuse(`it spans ${size} bytes, and the limit is ${MAX_BYTES}`);
  if (offset + size > AREA_SIZE) refuse(`it ends beyond byte ${AREA_SIZE - 1}`);
  const type = as === undefined ? written : typeNamed(as.trim().toUpperCase(), refuse);
  if (type !== written && !isSameWidth(type, written)) {
    refuse(`a ${written} cannot be read as a ${type}`);
  }
  return { area, db, offset, size, type, bit, length };
}

function typeNamed(name: string, refuse: (reason: string) => never): S7Type {
  if (TYPE_NAMES.includes(name)) return name as S7Type;
  if (Object.hasOwn(SHORT_NAMES, name)) return SHORT_NAMES[name];
  return refuse(`there is no type ${name}. ${didYouMean(name, TYPE_NAMES)}`);
}

function sizeOf(type: S7Type, bit: number, length = 1): number {
  if (type === "BOOL") return Math.ceil((bit + length) / 8);
  if (type === "STRING") return length + 2;
  return type === "CHAR" ? length : length * NUMBER_TYPES[type].size;
}

function isSameWidth(one: S7Type, other: S7Type): boolean {
  const isPlain = (type: S7Type): boolean => type !== "BOOL" && type !== "STRING";
  return isPlain(one) && isPlain(other) && sizeOf(one, 0) === sizeOf(other, 0);
}

function missingBit(compact: string, area: Area, offset: number): string {
  const wider = area === "DB"
    ? ""
    : `, or ${area}B${offset} or ${area}W${offset} for a byte or a word`;
  return `a bit needs its number. Write ${compact}.0${wider}`;
}

function formMeant(compact: string): string {
  const prefixed = /^([A-Z]*)(\d+),([A-Z]+[\d.]+)$/.exec(compact);
  if (prefixed) {
    const [, area, number, item] = prefixed;
    const inArea = /^[IQM]$/.test(area) ? `, or ${area},${item}` : "";
    return `only a data block has a number before the comma. Did you mean DB${number},${item}${inArea}?`;
  }
  const mispunctuated = /^(DB\d+)[.;: ]?([A-Z]+\d+(?:\.\d+)*)$/.exec(compact);
  if (mispunctuated) return `did you mean ${mispunctuated[1]},${mispunctuated[2]}?`;
  return "write it like DB1,REAL4 or DB1,X0.0 or DB1.DBW2 or MW10 or I0.0";
}

/** A range as an engineer would name it, such as `DB1 bytes 4 to 7`. */
export function describeRange({ area, db, offset, size }: ByteRange): string {
  const where = area === "DB" ? `DB${db}` : `area ${area}`;
  return size === 1
    ? `${where} byte ${offset}`
    : `${where} bytes ${offset} to ${offset + size - 1}`;
}
