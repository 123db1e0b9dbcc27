import type { Buffer } from "node:buffer";
import { hex, uint16 } from "./cip.ts";

/** A type that CIP itself defines. */
export interface AtomicType {
  /** A `shortString` is a Micro800's STRING: a length byte, and only as many bytes as that says. */
  kind: "bool" | "signed" | "unsigned" | "float" | "shortString";
  name: string;
  code: number;
  size: number;
}

/** A type that a template defines: a UDT, a string, a TIMER. */
export interface StructureType {
  kind: "structure";
  name: string;
  size: number;
  /** The checksum of the layout, which goes with every value. */
  handle: number;
  /** The members that Studio 5000 shows, by their names in lower case. */
  members: Map<string, Member>;
  /** Whether the members are all there is, so that writing them all may be writing the whole. */
  isPlain: boolean;
  /** For a string, where its parts are. */
  text?: { lengthAt: number; dataAt: number; capacity: number };
}

/** A type whose values can be neither read nor written. */
interface OpaqueType {
  kind: "opaque";
  name: string;
  size: 0;
  reason: string;
}

/** A type whose layout is known. */
export type KnownType = AtomicType | StructureType;

/** Any type that a controller may report. */
export type DataType = KnownType | OpaqueType;

/** A tag or a member. */
export interface Variable {
  name: string;
  type: DataType;
  /** Empty unless it is an array. */
  dimensions: number[];
  /** Whether it is an array of BOOLs that are stored 32 to a DWORD. */
  isPacked: boolean;
}

/** One member of a structure. */
export interface Member extends Variable {
  offset: number;
  /** For a BOOL, its bit, counted from `offset`. */
  bit: number;
}

/** The type code that stands for every structure. */
export const STRUCTURE_CODE = 0xa0;

/** One bit. */
export const BOOL: AtomicType = { kind: "bool", name: "BOOL", code: 0xc1, size: 1 };
/** What holds 32 elements of a BOOL array. */
export const DWORD: AtomicType = { kind: "unsigned", name: "DWORD", code: 0xd3, size: 4 };

const ATOMIC_TYPES: readonly AtomicType[] = [
  BOOL,
  { kind: "signed", name: "SINT", code: 0xc2, size: 1 },
  { kind: "signed", name: "INT", code: 0xc3, size: 2 },
  { kind: "signed", name: "DINT", code: 0xc4, size: 4 },
  { kind: "signed", name: "LINT", code: 0xc5, size: 8 },
  { kind: "unsigned", name: "USINT", code: 0xc6, size: 1 },
  { kind: "unsigned", name: "UINT", code: 0xc7, size: 2 },
  { kind: "unsigned", name: "UDINT", code: 0xc8, size: 4 },
  { kind: "unsigned", name: "ULINT", code: 0xc9, size: 8 },
  { kind: "float", name: "REAL", code: 0xca, size: 4 },
  { kind: "float", name: "LREAL", code: 0xcb, size: 8 },
  { kind: "unsigned", name: "BYTE", code: 0xd1, size: 1 },
  { kind: "unsigned", name: "WORD", code: 0xd2, size: 2 },
  DWORD,
  { kind: "unsigned", name: "LWORD", code: 0xd4, size: 8 },
  { kind: "shortString", name: "STRING", code: 0xda, size: 256 },
];

/** The atomic type with that code. */
export function atomicType(code: number): DataType {
  const name = `type ${hex(code, 2)}`;
  return ATOMIC_TYPES.find((type) => type.code === code) ??
    { kind: "opaque", name, size: 0, reason: `CIP ${name} is not supported` };
}

/** Whether it holds whole numbers. */
export function isInteger(type: DataType): boolean {
  return type.kind === "signed" || type.kind === "unsigned";
}

/** Whether a member is stored as single bits, beside others in the same bytes. */
export function isStoredAsBits({ type, dimensions, isPacked }: Member): boolean {
  return isPacked || (type === BOOL && dimensions.length === 0);
}

/** The bytes that name a type in a write, and in the reply to a read. */
export function typeBytes(type: KnownType): Buffer {
  return type.kind === "structure"
    ? uint16(0x200 | STRUCTURE_CODE, type.handle)
    : uint16(type.code);
}

/** How many elements there are in all. */
export function elementsIn(dimensions: readonly number[]): number {
  return dimensions.reduce((product, size) => product * size, 1);
}

/** How many bytes a variable takes. */
export function bytesIn({ type, dimensions, isPacked }: Variable): number {
  return elementsIn(dimensions) * (isPacked ? 1 / 8 : type.size);
}

/** A type as Studio 5000 spells it, such as `INT[2,3]`. */
export function typeName({ type, dimensions }: Pick<Variable, "type" | "dimensions">): string {
  return dimensions.length > 0 ? `${type.name}[${dimensions.join(",")}]` : type.name;
}

/** Why a whole value of this type cannot be read, if it cannot. */
export function obstacleIn(type: DataType): string | undefined {
  if (type.kind === "opaque") return type.reason;
  if (type.kind !== "structure") return undefined;
  for (const member of type.members.values()) {
    const obstacle = obstacleIn(member.type);
    if (obstacle) return `in its member ${member.name}, ${obstacle}`;
  }
}
