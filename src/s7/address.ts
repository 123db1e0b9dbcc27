import { show } from "../../actors/errors.ts";
import { PlcError } from "../../actors/plc/driver.ts";
import { NUMBER_TYPES } from "./numbers.ts";
import {
  declaredShape,
  isString,
  type Refuse,
  type Shape,
  sizeOf,
  STRING_TYPES,
  typeNamed,
} from "./types.ts";

/** The memory areas: data blocks, inputs, outputs, flags, and inputs read from the module itself. */
export type Area = "DB" | "I" | "Q" | "M" | "PI";

/** A run of bytes in a PLC. */
export interface ByteRange {
  area: Area;
  /** The number of the data block, or 0 in the other areas. */
  db: number;
  offset: number;
  size: number;
}

/** An address, understood. */
export interface S7Address extends ByteRange, Shape {
  /** The first bit of a BOOL. */
  bit: number;
}

/** The most elements in one array, or characters in one CHAR array. */
const MAX_LENGTH = 8192;
const MAX_BYTES = 32_768;
const MAX_TEXT = 200;
const AREA_SIZE = 65_536;

/** E and A are the German I and Q. */
const AREAS: Record<string, Area> = { I: "I", E: "I", Q: "Q", A: "Q", M: "M", PI: "PI", PE: "PI" };

// DB1,REAL4 and DB1.DBD4; I0.0, MW10 and M,REAL4; P#DB1.DBX0.0 BYTE 10.
const IN_BLOCK = /^DB(?<db>\d+)(?:,|\.DB(?=[XBWD]\d))(?<type>[A-Z_]+)(?<numbers>\d+(?:\.\d+)*)$/;
const IN_AREA = /^(?<area>P?[IEQA]|M),?(?<type>[A-Z_]*)(?<numbers>\d+(?:\.\d+)*)$/;
const POINTER = /^P#(?<start>.+?)(?:\s+(?<type>[A-Z_]+)\s+(?<count>\d+))?$/;

/**
 * Understands an address, or throws an error that suggests the form that was meant.
 *
 * @param as How to read the bytes, where the address gives only their size or their start: `Real`
 * for `DB1.DBD4`, and `LReal`, `String[20]` or `Array[0..9] of Int` for `M100.0`.
 */
export function parseAddress(text: string, as?: string): S7Address {
  const refuse: Refuse = (reason) => {
    throw new PlcError("INVALID_ADDRESS", `${show(text)} is not a valid S7 address: ${reason}`);
  };
  if (typeof text !== "string" || text.length > MAX_TEXT || String(as).length > MAX_TEXT) {
    refuse(`an address and its type are text of at most ${MAX_TEXT} characters`);
  }
  const upper = text.trim().toUpperCase();
  const pointer = POINTER.exec(upper)?.groups;
  const compact = (pointer?.start ?? upper).replace(/^%/, "").replace(/\s*([,.])\s*/g, "$1")
    .replace(/(?<=[A-Z])\s+(?=\d)/g, "").replace(/^([IEQA].*):P$/, "P$1");
  const { area, db, offset, bit, shape: written } = locate(compact, refuse);

  let shape = written;
  if (pointer && !isOneBit(written)) {
    refuse("a pointer starts at a bit, as in P#DB1.DBX0.0 BYTE 10");
  }
  if (pointer?.type) {
    const count = Number(pointer.count);
    shape = { type: typeNamed(pointer.type, refuse), length: count === 1 ? undefined : count };
    if (isString(shape.type)) refuse("leave out the length, and give a type such as String[20]");
  }
  if (as !== undefined) {
    shape = retype(shape, declaredShape(String(as), refuse), pointer !== undefined, refuse);
  } else if (pointer && !pointer.type) {
    refuse("a pointer needs a type and a count, as in P#DB1.DBX0.0 BYTE 10");
  }

  const { type, length, count } = shape;
  if (type !== "BOOL" && bit !== 0) refuse(`a ${type} starts at bit 0 of a byte`);
  if (type === "BOOL" && area === "PI") refuse("a module is read in whole bytes, as in PIB0");
  if (isString(type) && length === undefined) {
    refuse(`a string needs its capacity, as in ${compact}.20`);
  }
  const maxLength = isString(type) ? STRING_TYPES[type].maxLength : MAX_LENGTH;
  checkLength(length ?? 1, maxLength, refuse);
  checkLength(count ?? 1, MAX_LENGTH, refuse);
  const size = sizeOf(shape, bit);
  if (size > MAX_BYTES) refuse(`it spans ${size} bytes, and the limit is ${MAX_BYTES}`);
  if (offset + size > AREA_SIZE) refuse(`it ends beyond byte ${AREA_SIZE - 1}`);
  return { area, db, offset, bit, size, type, length, count };
}

/** Whether the address holds a number or an array of numbers, so that limits and scaling apply. */
export function holdsNumbers({ type }: S7Address): boolean {
  return Object.hasOwn(NUMBER_TYPES, type);
}

function locate(
  compact: string,
  refuse: Refuse,
): Pick<S7Address, "area" | "db" | "offset" | "bit"> & { shape: Shape } {
  const parts = (IN_BLOCK.exec(compact) ?? IN_AREA.exec(compact))?.groups ??
    refuse(formMeant(compact));
  // On the wire PQ is the same area as PI, so a read would give the input of that number.
  const area = parts.db ? "DB" : AREAS[parts.area] ??
    refuse("a peripheral output cannot be read back. Use the process image, as in QW256");
  const db = Number(parts.db ?? 0);
  const type = typeNamed(parts.type || "X", refuse);
  const [offset, ...rest] = parts.numbers.split(".").map(Number);
  const bit = type === "BOOL" ? rest.shift() ?? refuse(missingBit(compact, area, offset)) : 0;
  const length = rest.shift();
  const count = isString(type) ? rest.shift() : undefined;

  if (rest.length > 0) refuse("it has one number too many");
  if (area === "DB" && (db < 1 || db > 65_535)) refuse("data blocks are numbered 1 to 65535");
  if (bit > 7) refuse("the bits of a byte are numbered 0 to 7");
  if (length !== undefined && compact.includes(".DB")) {
    refuse(
      `write a bit as DB${db}.DBX${offset}.0, and an array as DB${db},${parts.type}${offset}.${length}`,
    );
  }
  return { area, db, offset, bit, shape: { type, length, count } };
}

function checkLength(length: number, max: number, refuse: Refuse): void {
  if (!(length >= 1 && length <= max)) refuse(`its length must be from 1 to ${max}`);
}

function isOneBit({ type, length }: Shape): boolean {
  return type === "BOOL" && length === undefined;
}

/** The shape of an address that is written one way and declared another, if the two agree. */
function retype(written: Shape, declared: Shape, isPointer: boolean, refuse: Refuse): Shape {
  const { type } = declared;
  if (type === written.type) {
    const agreed = (key: "length" | "count"): number | undefined =>
      (written[key] ?? declared[key]) === (declared[key] ?? written[key])
        ? written[key] ?? declared[key]
        : refuse(`the address gives a length of ${written[key]}, and the type ${declared[key]}`);
    return { type, length: agreed("length"), count: agreed("count") };
  }
  const full = isString(type) ? { ...declared, length: declared.length ?? 254 } : declared;
  const isPlain = written.type !== "BOOL" && !isString(written.type);
  if (isOneBit(written)) {
    // TIA Portal gives whatever has no B, W or D form by its first bit.
    if (isPointer || full.length !== undefined || sizeOf(full) > 4) return full;
  } else if (isPlain && (type !== "BOOL" || full.length !== undefined)) {
    if (sizeOf(full) === sizeOf(written)) return full;
    const elements = { type, length: written.length };
    if (full.length === undefined && sizeOf(elements) === sizeOf(written)) return elements;
  }
  return refuse(`a ${written.type} cannot be read as a ${type}: their sizes differ`);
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
