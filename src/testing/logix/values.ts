import { Buffer } from "node:buffer";
import { GantryError, show } from "../../../actors/errors.ts";
import { Refusal, type Segment } from "./cip.ts";
import { BOOL } from "./layout.ts";
import { descend, elementAt, memberAt, memberNamed, type Place, visibleMembers } from "./places.ts";
import type { Project } from "./project.ts";
import type { Atomic } from "./types.ts";

/** The value of a simulated tag. 64-bit integers are bigints, and structures are objects. */
export type LogixValue = boolean | number | bigint | string | readonly LogixValue[] | {
  [member: string]: LogixValue;
};

const PATH = /^[\w:]+(?:\.[A-Za-z_][\w:]*|\[\d+(?:, *\d+)*\])*(?:\.(\d+))?$/;

/** The place that a path such as `Grid[1,2]`, `Program:Main.R.Temp` or `Speed.3` names. */
export function find(project: Project, path: string): Place {
  const match = PATH.exec(path);
  try {
    const place = match && follow(project, path.match(/[\w:]+/g)!, match[1] !== undefined);
    if (place) return place;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
  }
  const fault = `the simulator has no ${show(path)}: check its names, indexes and bit number`;
  throw new GantryError("INVALID_ADDRESS", fault);
}

function follow(project: Project, words: string[], endsInBit: boolean): Place | undefined {
  const path = words.map((name): Segment =>
    /^\d/.test(name) ? { kind: "element", id: Number(name) } : { kind: "name", name }
  );
  const last = path.at(-1)!;
  if (last.kind === "name") return project.locate(path);
  if (endsInBit) {
    const host = project.locate(path.slice(0, -1));
    const isInteger = host.type.kind === "signed" || host.type.kind === "unsigned";
    const fits = isInteger && host.dimensions.length === 0 && last.id < host.type.size * 8;
    return fits ? bitAt(host, last.id) : undefined;
  }
  const indexes = path.splice(path.findLastIndex(({ kind }) => kind === "name") + 1);
  const array = project.locate(path);
  if (array.type.kind !== "bits") return descend(array, indexes);
  return indexes.length === 1 && last.id < lengthOf(array) ? bitAt(array, last.id) : undefined;
}

function bitAt(host: Place, index: number): Place {
  const bytes = host.bytes.subarray(index >> 3, (index >> 3) + 1);
  return { ...host, type: BOOL, dimensions: [], bytes, bit: index % 8 };
}

function lengthOf({ type, dimensions }: Place): number {
  return dimensions[0] * (type.kind === "bits" ? 32 : 1);
}

function itemAt(array: Place, index: number): Place {
  return array.type.kind === "bits" ? bitAt(array, index) : elementAt(array, index);
}

/** The value at a place. */
export function load(place: Place): LogixValue {
  const { type, bytes, bit = 0 } = place;
  if (place.dimensions.length > 0) {
    return Array.from({ length: lengthOf(place) }, (_, at) => load(itemAt(place, at)));
  }
  switch (type.kind) {
    case "structure":
      if (type.capacity) {
        return bytes.toString("latin1", 4, 4 + Math.min(bytes.readUInt32LE(), type.capacity));
      }
      return Object.fromEntries(
        visibleMembers(place).map((member) => [member.name, load(memberAt(place, member))]),
      );
    case "bool":
      return (bytes[0] >> bit & 1) === 1;
    case "float":
      return type.size === 4 ? bytes.readFloatLE() : bytes.readDoubleLE();
    case "signed":
      return type.size === 8 ? bytes.readBigInt64LE() : bytes.readIntLE(0, type.size);
    default:
      return type.size === 8 ? bytes.readBigUInt64LE() : bytes.readUIntLE(0, type.size);
  }
}

/** Sets or clears the BOOL at a place. */
export function storeBit({ bytes, bit = 0 }: Place, isSet: boolean): void {
  bytes[0] = isSet ? bytes[0] | 1 << bit : bytes[0] & ~(1 << bit);
}

/** Stores all of `value`, or nothing. Members and trailing elements left out keep their values. */
export function store(place: Place, value: unknown, path: string): void {
  const draft = Buffer.from(place.bytes);
  encode({ ...place, bytes: draft }, value, path);
  draft.copy(place.bytes);
}

function encode(place: Place, value: unknown, path: string): void {
  const { type, bytes } = place;
  const misfit = (wanted: string) =>
    new GantryError("INVALID_VALUE", `${path} takes ${wanted}, not ${show(value)}`);
  if (place.dimensions.length > 0) {
    const length = lengthOf(place);
    if (!Array.isArray(value) || value.length > length) throw misfit(`a list of up to ${length}`);
    value.forEach((item, at) => encode(itemAt(place, at), item, `${path}[${at}]`));
  } else if (type.kind === "structure" && type.capacity) {
    const isLatin1 = typeof value === "string" && !/[\u0100-\uffff]/.test(value);
    if (!isLatin1 || value.length > type.capacity) {
      throw misfit(`up to ${type.capacity} Latin-1 characters`);
    }
    bytes.fill(0, 0, type.size).writeUInt32LE(value.length);
    bytes.write(value, 4, value.length, "latin1");
  } else if (type.kind === "structure") {
    if (typeof value !== "object" || !value || Array.isArray(value)) throw misfit("an object");
    for (const [name, item] of Object.entries(value)) {
      const member = memberNamed(place, name);
      if (!member) throw new GantryError("INVALID_VALUE", `${path} has no member ${show(name)}`);
      encode(memberAt(place, member), item, `${path}.${name}`);
    }
  } else if (type.kind === "bool") {
    if (typeof value !== "boolean") throw misfit("true or false");
    storeBit(place, value);
  } else if (type.kind === "float") {
    if (typeof value !== "number") throw misfit("a number");
    bytes[type.size === 4 ? "writeFloatLE" : "writeDoubleLE"](value);
  } else {
    const [min, max] = rangeOf(type);
    const whole = Number.isSafeInteger(value) ? BigInt(value as number) : value;
    if (typeof whole !== "bigint" || whole < min || whole > max) {
      throw misfit(`an integer from ${min} to ${max}`);
    }
    for (let at = 0; at < type.size; at++) bytes[at] = Number(whole >> BigInt(8 * at) & 0xffn);
  }
}

function rangeOf({ kind, size }: Atomic): [bigint, bigint] {
  const span = 1n << BigInt(size * 8);
  return kind === "signed" ? [-span / 2n, span / 2n - 1n] : [0n, span - 1n];
}
