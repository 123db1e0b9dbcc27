import { Buffer } from "node:buffer";
import { show } from "../../../actors/errors.ts";
import { idOf, Refusal, type Segment, Status } from "./cip.ts";
import {
  badProgram,
  checkName,
  countOf,
  type Member,
  type Shape,
  type TypeDeclarations,
  TypeTable,
  typeWord,
} from "./types.ts";

/** What is downloaded to a simulated Logix controller. */
export interface LogixProject {
  /** Each structure's members in order, or `"STRING(20)"` for a string type. */
  types?: TypeDeclarations;
  /** The type of each tag, such as `"INT[2,3]"`. `Program:Main.R` is a tag of a program. */
  tags?: Record<string, string>;
  /** The tags whose External Access is Read Only. */
  readOnly?: string[];
}

/** Somewhere in a tag: the whole of it, a member, or an element. */
export interface Place extends Shape {
  /** The bytes from here to the end of the innermost array, or of the value if it is in none. */
  bytes: Buffer;
  /** Which bit of the first byte a BOOL is. */
  bit?: number;
  isReadOnly: boolean;
}

/** An instance of the Symbol class. Programs, routines and tasks are symbols that hold no data. */
export interface LogixSymbol {
  id: number;
  name: string;
  typeWord: number;
  place?: Place;
}

/** The symbols of the controller or of one program, by upper-case name, in the order of their ids. */
export type Scope = Map<string, LogixSymbol>;

/** The class of symbols. */
export const SYMBOL_CLASS = 0x6b;
/** The extended status for an access past the end of a tag. */
export const BEYOND_END = 0x2105;

const SystemType = { program: 0x1068, map: 0x1069, routine: 0x106d, task: 0x1070 };

/** A project in a controller's memory. */
export class Project {
  readonly types: TypeTable;
  readonly #controller: Scope = new Map();
  readonly #programs = new Map<string, Scope>();

  /** `generation` counts the downloads before this one. */
  constructor(project: LogixProject, readonly generation: number, wideIds = true) {
    const { types = {}, tags = {}, readOnly = [] } = project;
    this.types = new TypeTable(types, generation);
    add(this.#controller, "Map:Local", SystemType.map);
    this.#declare("__DEFVAL_00000001", "DINT", true);
    for (const [name, type] of Object.entries(tags)) {
      this.#declare(name, type, readOnly.includes(name));
    }
    add(this.#controller, "Task:MainTask", SystemType.task);
    const stray = readOnly.find((name) => !Object.hasOwn(tags, name));
    if (stray !== undefined) throw badProgram("readOnly", `${show(stray)} is not among the tags`);
    for (const scope of [this.#controller, ...this.#programs.values()]) {
      // Ids have gaps, the later half may need 32 bits, and a download hands each to a neighbour.
      [...scope.values()].forEach((symbol, at) => {
        symbol.id = 3 * (1 + at + generation) + (wideIds && at > scope.size / 2 ? 0x10000 : 0);
      });
    }
  }

  /** The scope that a path starts in, and the rest of the path. */
  enter(path: Segment[]): [Scope, Segment[]] {
    const program = path[0]?.kind === "name" && this.#programs.get(path[0].name.toUpperCase());
    return program ? [program, path.slice(1)] : [this.#controller, path];
  }

  /** Follows a path that starts with a tag's name or its instance id. */
  locate(path: Segment[]): Place {
    const [scope, rest] = this.enter(path);
    const [first, second] = rest;
    if (idOf(first, "class") === SYMBOL_CLASS) {
      const place = [...scope.values()].find(({ id }) => id === idOf(second, "instance"))?.place;
      if (!place) throw new Refusal(Status.unknownDestination, [0]);
      return descend(place, rest.slice(2));
    }
    const place = first?.kind === "name" && scope.get(first.name.toUpperCase())?.place;
    if (!place) throw new Refusal(Status.badSegment, [0]);
    return descend(place, rest.slice(1));
  }

  #declare(fullName: string, declaration: string, isReadOnly: boolean): void {
    const subject = `tag ${show(fullName)}`;
    const [, program, name] = /^(?:Program:(\w+)\.)?(.*)$/is.exec(fullName)!;
    // The tags of I/O modules are named like Local:1:I.
    checkName(subject, /^Program:/i.test(name) ? name : name.replaceAll(":", "_"));
    const scope = program ? this.#program(`Program:${program}`) : this.#controller;
    const shape = this.types.shape(subject, declaration);
    const bytes = Buffer.alloc(shape.type.size * countOf(shape.dimensions));
    // A controller packs BOOL tags into bytes, and tells the bit in the symbol's type.
    const bit = shape.type.kind === "bool" ? scope.size % 8 : undefined;
    add(scope, name, typeWord(shape) | (bit ?? 0) << 8, { ...shape, bytes, bit, isReadOnly });
  }

  #program(name: string): Scope {
    let scope = this.#programs.get(name.toUpperCase());
    if (!scope) {
      this.#programs.set(name.toUpperCase(), scope = new Map());
      add(this.#controller, name, SystemType.program);
      add(scope, "Routine:MainRoutine", SystemType.routine);
    }
    return scope;
  }
}

function add(scope: Scope, name: string, typeWord: number, place?: Place): void {
  const key = name.toUpperCase();
  if (scope.has(key)) throw badProgram(`tag ${name}`, "it is declared twice (names ignore case)");
  scope.set(key, { id: 0, name, typeWord, place });
}

/** The place of one member of the structure at `place`. */
export function memberAt(place: Place, { type, dimensions, offset, bit }: Member): Place {
  const bytes = place.bytes.subarray(offset, offset + type.size * countOf(dimensions));
  return { type, dimensions, bytes, bit, isReadOnly: place.isReadOnly };
}

/** Steps along the first dimension of the array at `place`. */
export function elementAt(place: Place, index: number): Place {
  const [length, ...dimensions] = place.dimensions;
  if (index >= length) throw new Refusal(Status.general, [BEYOND_END]);
  const bytes = place.bytes.subarray(index * countOf(dimensions) * place.type.size);
  return { ...place, dimensions, bytes };
}

/** The members that can be named. */
export function visibleMembers({ type }: Shape): Member[] {
  return type.kind === "structure" ? type.members.filter(({ isHidden }) => !isHidden) : [];
}

/** The visible member of that name, in any case. */
export function memberNamed(shape: Shape, name: string): Member | undefined {
  return visibleMembers(shape).find((member) => member.name.toUpperCase() === name.toUpperCase());
}

/** Follows members and indexes from `place`. An array takes all its indexes or none. */
export function descend(place: Place, path: Segment[]): Place {
  for (const segment of path) {
    const isArray = place.dimensions.length > 0;
    const member = segment.kind === "name" && !isArray && memberNamed(place, segment.name);
    if (member) place = memberAt(place, member);
    else if (segment.kind === "element" && isArray) place = elementAt(place, segment.id);
    else throw new Refusal(Status.badSegment, [0]);
  }
  if (path.at(-1)?.kind === "element" && place.dimensions.length > 0) {
    throw new Refusal(Status.badSegment, [0]);
  }
  return place;
}
