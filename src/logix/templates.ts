import { Buffer } from "node:buffer";
import {
  carriesData,
  type Channel,
  instancePath,
  refusalOf,
  Service,
  Status,
  uint16,
  uint32,
} from "./cip.ts";
import {
  atomicType,
  BOOL,
  bytesIn,
  type DataType,
  DWORD,
  type Member,
  type StructureType,
  type Variable,
} from "./types.ts";

const TEMPLATE_CLASS = 0x6c;
const IS_STRUCTURE = 0x8000;
const MEMBER_SIZE = 8;
const MAX_DEPTH = 32;
/** Four attributes: the definition's size in words, the data's size, the member count, the handle. */
const ATTRIBUTES = uint16(4, 4, 5, 2, 1);
/** How many bytes of a definition's stated size cannot be read. */
const DEFINITION_OVERHEAD = 23;
/** The SINT that holds the BOOLs of a UDT. */
const BOOL_HOST = /^ZZZZZZZZZZ/;

/** A template that cannot be used. It costs the tags of that type, and not the link. */
class BadTemplate extends Error {}

/** The template that the type word of a tag or a member names, if it names one. */
export function templateIdOf(typeWord: number): number | undefined {
  return typeWord & IS_STRUCTURE ? typeWord & 0xfff : undefined;
}

/** The types of one controller. Each template is read once, when it is first met. */
export class Templates {
  readonly #channel: Channel;
  readonly #packsBools: boolean;
  readonly #known = new Map<number, DataType>();
  readonly #reading = new Set<number>();

  constructor(channel: Channel, packsBools: boolean) {
    this.#channel = channel;
    this.#packsBools = packsBools;
  }

  /** What a type word and the sizes that go with it describe. */
  async variable(name: string, typeWord: number, dimensions: number[]): Promise<Variable> {
    const id = templateIdOf(typeWord);
    // Above its code, the word of a BOOL has the place of its bit.
    const type = id === undefined ? atomicType(typeWord & 0xff) : await this.#structure(id);
    return this.#packsBools && type === DWORD && dimensions.length === 1
      ? { name, type: BOOL, dimensions: [32 * dimensions[0]], isPacked: true }
      : { name, type, dimensions, isPacked: false };
  }

  async #structure(id: number): Promise<DataType> {
    if (this.#known.has(id)) return this.#known.get(id)!;
    if (this.#reading.has(id) || this.#reading.size >= MAX_DEPTH) {
      throw new BadTemplate(`it is nested more than ${MAX_DEPTH} deep`);
    }
    this.#reading.add(id);
    const type = await this.#read(id).catch((error): DataType => {
      if (!(error instanceof BadTemplate)) throw error;
      const reason = `the definition of its type cannot be read: ${error.message}`;
      return { kind: "opaque", name: `template ${id}`, size: 0, reason };
    });
    this.#reading.delete(id);
    this.#known.set(id, type);
    return type;
  }

  async #read(id: number): Promise<StructureType> {
    const path = instancePath(TEMPLATE_CLASS, id);
    const { length, size, count, handle } = await this.#attributes(path);
    const definition = await this.#definition(path, length);
    const [title, ...names] = definition.toString("latin1", MEMBER_SIZE * count).split("\0");
    // A name is whole if a terminator follows it, or if it ends where the template is said to end.
    const wholeNames = definition.length >= length ? names.length : names.length - 1;
    if (wholeNames < count) throw new BadTemplate("it is cut short");

    const [typeName] = title.split(";");
    const isPredefined = id < 0x100 || id > 0xeff;
    const members = new Map<string, Member>();
    // The types of I/O modules have colons in their names.
    let isPlain = !isPredefined && !typeName.includes(":");
    for (const [index, name] of names.slice(0, count).entries()) {
      if (BOOL_HOST.test(name)) continue;
      const isControlWord = isPredefined && /^(Control|CTL)$/.test(name);
      if (name === "" || name.startsWith("__") || isControlWord) {
        isPlain = false;
        continue;
      }
      const member = await this.#member(name, definition.subarray(MEMBER_SIZE * index));
      if (member.offset + (member.bit >> 3) + bytesIn(member) > size) {
        throw new BadTemplate(`${name} lies outside it`);
      }
      members.set(name.toLowerCase(), member);
    }
    const name = typeName.replace(/^ASCIISTRING82$/, "STRING");
    return { kind: "structure", name, size, handle, members, isPlain, text: textOf(members) };
  }

  async #member(name: string, entry: Buffer): Promise<Member> {
    // The first word is a BOOL's bit, or else an array's length.
    const info = entry.readUInt16LE(0);
    const typeWord = entry.readUInt16LE(2);
    const isBit = (typeWord & 0xe0ff) === BOOL.code;
    const variable = await this.variable(name, typeWord, isBit || info === 0 ? [] : [info]);
    return { ...variable, offset: entry.readUInt32LE(4), bit: isBit ? info : 0 };
  }

  async #attributes(path: Buffer): Promise<Record<"length" | "size" | "count" | "handle", number>> {
    const request = { service: Service.GET_ATTRIBUTES, path, data: ATTRIBUTES };
    const reply = await this.#channel.send(request);
    if (reply.status !== Status.OK) throw new BadTemplate(refusalOf(reply));
    const { data } = reply;
    // Each value comes after its attribute's number and a status of zero.
    const isAsAsked = data.length >= 30 &&
      [2, 10, 18, 24].map((at) => data.readUInt32LE(at)).join() === "4,5,2,1";
    if (!isAsAsked) throw new BadTemplate("it is cut short");
    const length = 4 * data.readUInt32LE(6) - DEFINITION_OVERHEAD;
    if (length <= 0 || length > 0xffff) throw new BadTemplate(`its length is ${length} bytes`);
    const size = data.readUInt32LE(14);
    return { length, size, count: data.readUInt16LE(22), handle: data.readUInt16LE(28) };
  }

  async #definition(path: Buffer, length: number): Promise<Buffer> {
    let bytes = Buffer.alloc(0);
    while (bytes.length < length) {
      const data = Buffer.concat([uint32(bytes.length), uint16(length - bytes.length)]);
      const reply = await this.#channel.send({ service: Service.READ, path, data });
      if (!carriesData(reply)) throw new BadTemplate(refusalOf(reply));
      bytes = Buffer.concat([bytes, reply.data]);
      if (reply.status === Status.OK || reply.data.length === 0) break;
    }
    return bytes;
  }
}

function textOf(members: Map<string, Member>): StructureType["text"] {
  const [length, data] = [members.get("len"), members.get("data")];
  const isString = members.size === 2 &&
    length?.name === "LEN" && length.type.name === "DINT" && length.dimensions.length === 0 &&
    data?.name === "DATA" && data.type.name === "SINT" && data.dimensions.length === 1;
  if (!isString) return undefined;
  return { lengthAt: length.offset, dataAt: data.offset, capacity: data.dimensions[0] };
}
