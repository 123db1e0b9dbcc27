import { Buffer } from "node:buffer";
import { show } from "../../../actors/errors.ts";
import { badSegment, idOf, type Segment, unknownDestination } from "./cip.ts";
import { descend, type Place } from "./places.ts";
import { badProgram, checkName, type TypeDeclarations, TypeTable } from "./type_table.ts";
import { countOf, typeWord } from "./types.ts";

/** What is downloaded to a simulated Logix controller. */
export interface LogixProject {
  /** Each structure's members in order, or `"STRING(20)"` for a string type. */
  types?: TypeDeclarations;
  /** The type of each tag, such as `"INT[2,3]"`. `Program:Main.R` is a tag of a program. */
  tags?: Record<string, string>;
  /** The tags whose External Access is Read Only. */
  readOnly?: string[];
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
      if (!place) throw unknownDestination();
      return descend(place, rest.slice(2));
    }
    const place = first?.kind === "name" && scope.get(first.name.toUpperCase())?.place;
    if (!place) throw badSegment();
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
      scope = new Map();
      this.#programs.set(name.toUpperCase(), scope);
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
