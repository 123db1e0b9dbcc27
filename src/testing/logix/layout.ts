// Rockwell's own types, and how a controller lays a structure out in memory.
import { crc32 } from "node:zlib";
import {
  type Atomic,
  countOf,
  type DataType,
  type Member,
  type Shape,
  type Structure,
} from "./types.ts";

function atomic(name: string, code: number, size: number, kind: Atomic["kind"]): Atomic {
  return { name, code, size, kind };
}

/** A single bit. */
export const BOOL: Atomic = atomic("BOOL", 0xc1, 1, "bool");
const SINT = atomic("SINT", 0xc2, 1, "signed");
const DINT = atomic("DINT", 0xc4, 4, "signed");
/** What holds 32 elements of a BOOL array. */
export const DWORD = atomic("DWORD", 0xd3, 4, "bits");

/** The types that every controller has, but for STRING. */
export const PREDEFINED: DataType[] = [
  BOOL,
  SINT,
  atomic("INT", 0xc3, 2, "signed"),
  DINT,
  atomic("LINT", 0xc5, 8, "signed"),
  atomic("USINT", 0xc6, 1, "unsigned"),
  atomic("UINT", 0xc7, 2, "unsigned"),
  atomic("UDINT", 0xc8, 4, "unsigned"),
  atomic("ULINT", 0xc9, 8, "unsigned"),
  atomic("REAL", 0xca, 4, "float"),
  atomic("LREAL", 0xcb, 8, "float"),
  accumulator("COUNTER", 0xf82, ["CU", "CD", "DN", "OV", "UN"]),
  accumulator("TIMER", 0xf83, ["EN", "TT", "DN"]),
];
/** The standard string, whose template goes by another name. */
export const STRING: Structure = { ...stringType("ASCIISTRING82", 82, 0xfce), handle: 0xfce };

function roundUp(size: number, step: number): number {
  return Math.ceil(size / step) * step;
}

/** Places the members of a structure. */
export function layOut(name: string, id: number, fields: (Shape & { name: string })[]): Structure {
  const members: Member[] = [];
  let end = 0;
  let alignment = 4;
  for (const field of fields) {
    const { type, dimensions } = field;
    if (type.kind === "bool") {
      // Up to eight BOOLs in a row share a hidden SINT.
      const bit = ((members.at(-1)?.bit ?? 7) + 1) % 8;
      if (bit === 0) {
        const host = `ZZZZZZZZZZ${name.slice(0, 10)}${members.length}`;
        members.push({ name: host, type: SINT, dimensions: [], offset: end++, isHidden: true });
      }
      members.push({ ...field, offset: end - 1, bit });
      continue;
    }
    const own = type.kind === "structure" ? type.alignment : type.size;
    const step = dimensions.length > 0 ? Math.max(own, 4) : own;
    const offset = roundUp(end, step);
    members.push({ ...field, offset });
    end = roundUp(offset + type.size * countOf(dimensions), step);
    alignment = Math.max(alignment, step);
  }
  // As in a controller, the handle follows from the types alone: renaming a member keeps it.
  const makeup = fields.map(({ type, dimensions }) =>
    `${type.kind === "structure" ? type.handle : type.name}[${dimensions}]`
  );
  const handle = crc32(`${name},${makeup}`) & 0xffff;
  return { kind: "structure", name, id, handle, size: roundUp(end, alignment), alignment, members };
}

/** A structure of a length and `capacity` characters. */
export function stringType(name: string, capacity: number, id: number): Structure {
  const length = { name: "LEN", type: DINT, dimensions: [] };
  const data = { name: "DATA", type: SINT, dimensions: [capacity] };
  return { ...layOut(name, id, [length, data]), capacity };
}

/** A TIMER or COUNTER, whose flags are the top bits of a hidden first word. */
function accumulator(name: string, id: number, flags: string[]): Structure {
  const words = ["Control", "PRE", "ACC"].map((name) => ({ name, type: DINT, dimensions: [] }));
  const structure = { ...layOut(name, id, words), handle: id };
  structure.members[0].isHidden = true;
  flags.forEach((name, at) =>
    structure.members.push({ name, type: BOOL, dimensions: [], offset: 3, bit: 7 - at })
  );
  return structure;
}
