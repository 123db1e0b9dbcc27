import { Buffer } from "node:buffer";
import { type Answer, counted, Cursor, Refusal, Status, uints } from "./cip.ts";
import type { LogixSymbol, Scope } from "./project.ts";
import { isPredefined } from "./type_table.ts";
import { type Structure, typeWord } from "./types.ts";

/** The attributes of an object, by their numbers. */
export type Attributes = Record<number, Buffer | undefined>;

/** How much larger a template says it is than what can be read of it. */
const TEMPLATE_OVERHEAD = 23;
/** Marks a tag that is no alias. */
const BASE_TAG = 1 << 26;

function attributeNumbers(data: Cursor): number[] {
  const length = data.uint(2);
  const list = new Cursor(data.take(), Status.attributeListShortage);
  return Array.from({ length }, () => list.uint(2));
}

/** Get Attribute List. */
export function listAttributes(attributes: Attributes, data: Cursor): Answer {
  const numbers = attributeNumbers(data);
  const items = numbers.flatMap((number) => {
    const value = attributes[number];
    return value ? [uints(2, number, 0), value] : [uints(2, number, Status.unsupportedAttribute)];
  });
  const isComplete = numbers.every((number) => attributes[number]);
  return {
    status: isComplete ? Status.success : Status.attributeListError,
    data: Buffer.concat([uints(2, numbers.length), ...items]),
  };
}

/** Get Instance Attribute List: the symbols from the id `first` on that fit in `room` bytes. */
export function listSymbols(scope: Scope, first: number, data: Cursor, room: number): Answer {
  const numbers = attributeNumbers(data);
  const page: Buffer[] = [];
  for (const symbol of scope.values()) {
    if (symbol.id < first) continue;
    const attributes = symbolAttributes(symbol);
    const values = numbers.map((number) => {
      if (!attributes[number]) throw new Refusal(Status.unsupportedAttribute);
      return attributes[number];
    });
    const entry = Buffer.concat([uints(4, symbol.id), ...values]);
    room -= entry.length;
    if (room < 0) return { status: Status.partial, data: Buffer.concat(page) };
    page.push(entry);
  }
  return { data: Buffer.concat(page) };
}

/** What a client can learn of a symbol. */
export function symbolAttributes({ id, name, typeWord, place }: LogixSymbol): Attributes {
  const [x = 0, y = 0, z = 0] = place?.dimensions ?? [];
  return {
    1: counted(2, name),
    2: uints(2, typeWord),
    // Two addresses in the controller's memory, which clients ask for and have no use for.
    3: uints(4, id * 4),
    5: uints(4, id * 8),
    6: uints(4, BASE_TAG),
    7: uints(2, Math.min(place?.type.size ?? 0, 0xffff)),
    8: uints(4, x, y, z),
    10: uints(1, place?.isReadOnly ? 2 : 0),
  };
}

/** The handle, member count, definition size and data size of a structure. */
export function templateAttributes(structure: Structure): Attributes {
  return {
    1: uints(2, structure.handle),
    2: uints(2, structure.members.length),
    4: uints(4, (definitionOf(structure).length + TEMPLATE_OVERHEAD) / 4),
    5: uints(4, structure.size),
  };
}

/** Read Template. Clients differ on how many bytes to ask for, so too many is no fault. */
export function readTemplate(structure: Structure, data: Cursor, room: number): Answer {
  const [offset, size] = [data.uint(4), data.uint(2)];
  const definition = definitionOf(structure);
  if (offset > definition.length) throw new Refusal(Status.badParameter);
  const wanted = definition.subarray(offset, offset + size);
  const status = wanted.length > room ? Status.partial : Status.success;
  return { status, data: wanted.subarray(0, room) };
}

function definitionOf(structure: Structure): Buffer {
  const { name, members } = structure;
  const records = members.flatMap((member) => [
    uints(2, member.bit ?? member.dimensions[0] ?? 0, typeWord(member)),
    uints(4, member.offset),
  ]);
  // After a user's type come two letters for each member, whose meaning is not published.
  const title = isPredefined(structure) ? name : `${name};n${"EA".repeat(members.length)}`;
  const names = [title, ...members.map((member) => member.name), ""].join("\0");
  const bytes = Buffer.concat([...records, Buffer.from(names, "latin1")]);
  return Buffer.concat([bytes, Buffer.alloc(-(bytes.length + TEMPLATE_OVERHEAD) & 3)]);
}

/** The attributes of class 0xAC, which change with each download. */
export function changeAttributes(generation: number): Attributes {
  const stamp = (seed: number) => uints(4, Math.imul(generation + 1, seed) >>> 0);
  return {
    1: uints(2, (generation + 5) & 0xffff),
    2: uints(2, (generation + 1) & 0xffff),
    3: stamp(0xc580b203),
    4: stamp(0xc580b203),
    10: stamp(0xb847def8),
  };
}
