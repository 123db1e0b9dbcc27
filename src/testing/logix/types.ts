import { crc32 } from "node:zlib";
import { GantryError, show } from "../../../actors/errors.ts";

/** A type that has a CIP code of its own. */
export interface Atomic {
  kind: "bool" | "signed" | "unsigned" | "float" | "bits";
  name: string;
  code: number;
  size: number;
}

/** A type that has a template. */
export interface Structure {
  kind: "structure";
  name: string;
  /** The instance of the template. */
  id: number;
  handle: number;
  size: number;
  alignment: number;
  members: Member[];
  /** How many characters it holds, if it is a string. */
  capacity?: number;
}

/** Any type. */
export type DataType = Atomic | Structure;

/** A type and its dimensions. A BOOL array is an array of DWORDs, as on the wire. */
export interface Shape {
  type: DataType;
  dimensions: number[];
}

/** One member of a structure. */
export interface Member extends Shape {
  name: string;
  offset: number;
  /** Which bit of the byte at `offset` a BOOL is. */
  bit?: number;
  isHidden?: boolean;
}

/** Each type's members, or `"STRING(n)"`. */
export type TypeDeclarations = Record<string, string | Record<string, string>>;

const atomic = (name: string, code: number, size: number, kind: Atomic["kind"]): Atomic => (
  { name, code, size, kind }
);

/** A single bit. */
export const BOOL: Atomic = atomic("BOOL", 0xc1, 1, "bool");
const SINT = atomic("SINT", 0xc2, 1, "signed");
const DINT = atomic("DINT", 0xc4, 4, "signed");
const DWORD = atomic("DWORD", 0xd3, 4, "bits");

const PREDEFINED: DataType[] = [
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
const STRING: Structure = { ...stringType("ASCIISTRING82", 82, 0xfce), handle: 0xfce };

const FIRST_TEMPLATE = 0x100;
const TEMPLATES = 0xe00;
const MOST_BYTES = 2 * 1024 * 1024;
const MOST_IN_MEMBER = 0xffff;

/** The error for a program that no controller would take. */
export function badProgram(subject: string, fault: string): GantryError {
  return new GantryError("INVALID_OPTION", `${subject}: ${fault}`);
}

/** Refuses a name that Logix would refuse. */
export function checkName(subject: string, name: string): void {
  if (/^[A-Za-z_]\w{0,39}$/.test(name)) return;
  throw badProgram(subject, "a name has 1 to 40 letters, digits or _, and no digit comes first");
}

/** How many elements there are in all. A scalar has one. */
export function countOf(dimensions: number[]): number {
  return dimensions.reduce((product, length) => product * length, 1);
}

/** The word that describes a tag's or a member's type. */
export function typeWord({ type, dimensions }: Shape): number {
  return (type.kind === "structure" ? 0x8000 | type.id : type.code) | dimensions.length << 13;
}

/** Whether a structure is one of Rockwell's own. */
export function isPredefined({ id }: Structure): boolean {
  return id >= FIRST_TEMPLATE + TEMPLATES;
}

/** The types of one program, laid out as a controller lays them out. Names ignore case. */
export class TypeTable {
  readonly #declared = new Map<string, [string, TypeDeclarations[string]]>();
  readonly #built = new Map<string, DataType>(PREDEFINED.map((type) => [type.name, type]));
  readonly #building = new Set<string>();
  #templates = 0;

  /** `generation` shifts the template ids, so that an id kept over a download is wrong. */
  constructor(declarations: TypeDeclarations, private readonly generation: number) {
    this.#built.set("STRING", STRING);
    for (const [name, declaration] of Object.entries(declarations)) {
      const key = name.toUpperCase();
      checkName(`type ${show(name)}`, name);
      if (this.#built.has(key) || this.#declared.has(key)) {
        throw badProgram(`type ${name}`, "a type of that name exists already");
      }
      this.#declared.set(key, [name, declaration]);
    }
    for (const name of Object.keys(declarations)) this.#named(`type ${name}`, name);
  }

  /** The structure whose template has this instance id. */
  template(id: number | undefined): Structure | undefined {
    return [...this.#built.values()].filter((type) => type.kind === "structure")
      .find((type) => type.id === id);
  }

  /** Reads a declaration such as `DINT`, `INT[2,3]` or `STRING(20)[4]`. */
  shape(subject: string, declaration: string): Shape {
    const match = /^(\w+(?:\(\d+\))?)(?:\[(\d+(?:, *\d+){0,2})\])?$/.exec(declaration);
    if (typeof declaration !== "string" || !match) {
      throw badProgram(subject, `${show(declaration)} is not a type such as DINT or INT[2,3]`);
    }
    const type = this.#named(subject, match[1]);
    const dimensions = match[2]?.split(",").map(Number) ?? [];
    if (dimensions.includes(0)) throw badProgram(subject, "a dimension must be at least 1");
    if (type === BOOL && dimensions.length > 1) {
      throw badProgram(subject, "a BOOL array has one dimension");
    }
    const shape = type === BOOL && dimensions.length > 0
      ? { type: DWORD, dimensions: [Math.ceil(dimensions[0] / 32)] }
      : { type, dimensions };
    if (shape.type.size * countOf(shape.dimensions) <= MOST_BYTES) return shape;
    throw badProgram(subject, `${declaration} is larger than the limit of 2 MiB`);
  }

  #named(subject: string, name: string): DataType {
    const key = name.toUpperCase();
    const known = this.#built.get(key);
    if (known) return known;
    const capacity = capacityOf(name);
    const declared: [string, TypeDeclarations[string]] | undefined = capacity === undefined
      ? this.#declared.get(key)
      : [`STRING${capacity}`, name];
    if (!declared) throw badProgram(subject, `there is no type ${name}: declare it under "types"`);
    if (this.#building.has(key)) throw badProgram(subject, `${name} cannot contain itself`);
    if (this.#templates === TEMPLATES) throw badProgram(subject, `over ${TEMPLATES} types`);
    this.#building.add(key);
    const id = FIRST_TEMPLATE + (this.generation + this.#templates++) % TEMPLATES;
    const type = this.#build(...declared, id);
    this.#built.set(key, type);
    return type;
  }

  #build(name: string, declaration: TypeDeclarations[string], id: number): Structure {
    if (typeof declaration === "string") {
      const capacity = capacityOf(declaration);
      if (capacity && capacity <= MOST_IN_MEMBER) return stringType(name, capacity, id);
      throw badProgram(`type ${name}`, "give its members, or STRING(1) to STRING(65535)");
    }
    const seen = new Set<string>();
    const fields = Object.entries(declaration ?? {}).map(([member, text]) => {
      const subject = `member ${name}.${member}`;
      checkName(subject, member);
      if (seen.has(member.toUpperCase())) throw badProgram(subject, "it is declared twice");
      seen.add(member.toUpperCase());
      const shape = this.shape(subject, text);
      if (shape.dimensions.length > 1 || countOf(shape.dimensions) > MOST_IN_MEMBER) {
        throw badProgram(subject, "an array member has one dimension, of at most 65535");
      }
      return { name: member, ...shape };
    });
    if (fields.length === 0) throw badProgram(`type ${name}`, "it needs at least one member");
    return layOut(name, id, fields);
  }
}

function capacityOf(declaration: string): number | undefined {
  const digits = /^STRING\((\d+)\)$/i.exec(declaration)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

function roundUp(size: number, step: number): number {
  return Math.ceil(size / step) * step;
}

function layOut(name: string, id: number, fields: (Shape & { name: string })[]): Structure {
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

function stringType(name: string, capacity: number, id: number): Structure {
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
