import { didYouMean } from "../text/suggest.ts";
import { DATE_TYPES } from "./dates.ts";
import { NUMBER_TYPES } from "./numbers.ts";

/** The types whose every value takes the same number of whole bytes. */
export const FIXED_TYPES = { ...NUMBER_TYPES, ...DATE_TYPES };

/** A string is its capacity, its length and then its characters, each of `unit` bytes. */
export const STRING_TYPES = {
  STRING: { unit: 1, maxLength: 254 },
  WSTRING: { unit: 2, maxLength: 16_382 },
} as const;

/** The types that an address can have. */
export type S7Type = keyof typeof FIXED_TYPES | keyof typeof STRING_TYPES | "BOOL" | "CHAR";

/** What lies at an address. */
export interface Shape {
  type: S7Type;
  /** The elements of an array or the characters of a text; undefined for a single value. */
  length: number | undefined;
  /** The elements of an array of strings. */
  count?: number;
}

/** Throws an error that gives `reason`. */
export type Refuse = (reason: string) => never;

const TYPE_NAMES = [...Object.keys({ ...FIXED_TYPES, ...STRING_TYPES }), "BOOL", "CHAR"];
const OTHER_NAMES: Record<string, S7Type> = {
  X: "BOOL",
  B: "BYTE",
  C: "CHAR",
  S: "STRING",
  WS: "WSTRING",
  I: "INT",
  W: "WORD",
  DI: "DINT",
  D: "DWORD",
  DW: "DWORD",
  LI: "LINT",
  LW: "LWORD",
  R: "REAL",
  LR: "LREAL",
  DTZ: "DT",
  DTLZ: "DTL",
  TIME_OF_DAY: "TOD",
  DATE_AND_TIME: "DT",
};
const DECLARATION =
  /^(?:ARRAY\[(?<first>-?\d+)\.\.(?<last>-?\d+)\]OF)?(?<name>\w+)(?:\[(?<capacity>\d+)\])?$/;

/** Whether the type is text behind a header. */
export function isString(type: S7Type): type is keyof typeof STRING_TYPES {
  return type === "STRING" || type === "WSTRING";
}

/** The type that has this name, in capitals. */
export function typeNamed(name: string, refuse: Refuse): S7Type {
  if (TYPE_NAMES.includes(name)) return name as S7Type;
  if (Object.hasOwn(OTHER_NAMES, name)) return OTHER_NAMES[name];
  return refuse(`there is no type ${name}. ${didYouMean(name, TYPE_NAMES)}`);
}

/** Understands a type as TIA Portal declares it. */
export function declaredShape(text: string, refuse: Refuse): Shape {
  const { first, last, name, capacity } =
    DECLARATION.exec(text.toUpperCase().replace(/\s*(\[|\]|\.\.|\bOF\b)\s*/g, "$1").trim())
      ?.groups ?? refuse("write its type like Real or String[20] or Array[0..9] of Int");
  const type = typeNamed(name, refuse);
  const count = first ? Number(last) - Number(first) + 1 : undefined;
  if (isString(type)) return { type, length: capacity ? Number(capacity) : undefined, count };
  if (capacity) refuse(`write an array as Array[1..${capacity}] of ${name}`);
  return { type, length: count };
}

/** The bytes from one string of an array to the next. Each starts at an even byte. */
export function strideOf({ type, length }: Shape): number {
  const size = sizeOf({ type, length });
  return size + size % 2;
}

/** The bytes that a shape spans. */
export function sizeOf(shape: Shape, bit = 0): number {
  const { type, length = 1, count = 1 } = shape;
  if (type === "BOOL") return Math.ceil((bit + length) / 8);
  if (!isString(type)) return type === "CHAR" ? length : length * FIXED_TYPES[type].size;
  return (length + 2) * STRING_TYPES[type].unit + (count > 1 ? (count - 1) * strideOf(shape) : 0);
}
