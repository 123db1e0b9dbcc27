import { GantryError, show } from "../../../actors/errors.ts";
import { BOOL, DWORD, layOut, PREDEFINED, STRING, stringType } from "./layout.ts";
import { countOf, type DataType, type Shape, type Structure } from "./types.ts";

/** Each type's members, or `"STRING(n)"`. */
export type TypeDeclarations = Record<string, string | Record<string, string>>;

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
