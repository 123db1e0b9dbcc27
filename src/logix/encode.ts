import { Buffer } from "node:buffer";
import { show } from "../../actors/errors.ts";
import { isMapping } from "../../actors/is_mapping.ts";
import { PlcError } from "../../actors/plc/driver.ts";
import { formatSteps, type Steps } from "./address.ts";
import type { TextEncoding } from "./decode.ts";
import { memberOf, type Target, targetOf } from "./target.ts";
import {
  type AtomicType,
  type DataType,
  isStoredAsBits,
  type KnownType,
  type Member,
  type StructureType,
} from "./types.ts";

/** One change to the controller's memory: whole elements, or some bits of one integer. */
export type Patch =
  | { steps: Steps; type: KnownType; count: number; bytes: Buffer }
  | { steps: Steps; set: Buffer; keep: Buffer };

/** A value that was given, and what an error calls it. */
interface Given {
  label: string;
  value: unknown;
}

/** The patches that store a value and touch nothing else. It throws unless the value fits exactly. */
export function encodeValue(target: Target, given: Given, encoding: TextEncoding): Patch[] {
  const { steps, type, dimensions, bits } = target;
  const elements = flatten(given, dimensions);
  if (bits) return bitPatches(steps, bits, elements.map(toBoolean));
  if (type.kind === "shortString") {
    const text = toText(given, type.size - 1, encoding);
    return [{ steps, type, count: 1, bytes: Buffer.concat([Buffer.of(text.length), text]) }];
  }
  if (type.kind === "structure" && !elements.every(({ value }) => isWhole(type, value))) {
    return elements.flatMap((element, index) =>
      membersOf(type, element).flatMap(([member, given]) => {
        const path = [...elementSteps(target, index), member.name];
        return encodeValue(targetOf(member, path), given, encoding);
      })
    );
  }
  const bytes = Buffer.alloc(elements.length * type.size);
  elements.forEach((element, at) => store(bytes.subarray(at * type.size), type, element, encoding));
  return [{ steps, type, count: elements.length, bytes }];
}

function refuse({ label, value }: Given, takes: string): never {
  throw new PlcError("INVALID_VALUE", `${label} takes ${takes}, not ${show(value)}`);
}

function flatten(given: Given, [length, ...inner]: number[]): Given[] {
  if (length === undefined) return [given];
  const { label, value } = given;
  if (!Array.isArray(value) || value.length !== length) refuse(given, `a list of ${length}`);
  // Unlike flatMap, Array.from visits holes, which would move every later element.
  return Array.from(value, (value, at) => flatten({ label: `${label}[${at}]`, value }, inner))
    .flat();
}

/** The way to the element that lies `index` places after the target's first. */
function elementSteps({ steps, dimensions, bounds }: Target, index: number): Steps {
  if (dimensions.length === 0) return steps;
  const last = steps.at(-1)!;
  if (typeof last === "string") return [...steps, [index]];
  const indexes = [...last];
  for (let axis = indexes.length - 1, carry = index; axis >= 0; axis--) {
    const sum = indexes[axis] + carry;
    indexes[axis] = sum % bounds[axis];
    carry = Math.floor(sum / bounds[axis]);
  }
  return [...steps.slice(0, -1), indexes];
}

/** Whether a value leaves nothing of its type unsaid, so that it can be written in one piece. */
function isWhole(type: DataType, value: unknown): boolean {
  if (type.kind !== "structure") return type.kind !== "opaque" && type.kind !== "shortString";
  if (type.text) return true;
  if (!type.isPlain || !isMapping(value)) return false;
  const entries = Object.entries(value);
  return entries.length === type.members.size && entries.every(([name, inner]) => {
    const member = type.members.get(name.toLowerCase());
    return member !== undefined && [inner].flat().every((part) => isWhole(member.type, part));
  });
}

function membersOf(type: StructureType, given: Given): [Member, Given][] {
  const entries = isMapping(given.value) ? Object.entries(given.value) : [];
  if (entries.length === 0) refuse(given, `an object with one or more members of ${type.name}`);
  const named = new Map<Member, Given>();
  for (const [name, value] of entries) {
    const member = memberOf({ type, dimensions: [] }, given.label, name);
    const label = formatSteps([given.label, member.name]);
    if (named.has(member)) throw new PlcError("INVALID_VALUE", `${label} is given twice`);
    named.set(member, { label, value });
  }
  return [...named];
}

function store(bytes: Buffer, type: DataType, given: Given, encoding: TextEncoding): void {
  if (type.kind === "structure") return storeStructure(bytes, type, given, encoding);
  if (type.kind === "bool") bytes[0] = Number(toBoolean(given));
  else if (type.kind === "float") storeFloat(bytes, type, given);
  else storeInteger(bytes, type as AtomicType, given);
}

function storeStructure(
  bytes: Buffer,
  type: StructureType,
  given: Given,
  encoding: TextEncoding,
): void {
  if (type.text) {
    const text = toText(given, type.text.capacity, encoding);
    bytes.writeInt32LE(text.length, type.text.lengthAt);
    return bytes.set(text, type.text.dataAt);
  }
  for (const [member, inner] of membersOf(type, given)) {
    const { type, dimensions, offset, bit } = member;
    const isBits = isStoredAsBits(member);
    flatten(inner, dimensions).forEach((element, index) => {
      if (isBits) setBit(bytes, 8 * offset + bit + index, toBoolean(element));
      else store(bytes.subarray(offset + index * type.size), type, element, encoding);
    });
  }
}

function storeFloat(bytes: Buffer, { size }: AtomicType, given: Given): void {
  const { value } = given;
  if (typeof value !== "number" || !Number.isFinite(size === 4 ? Math.fround(value) : value)) {
    refuse(given, size === 4 ? "a number from -3.4e38 to 3.4e38" : "a finite number");
  }
  if (size === 4) bytes.writeFloatLE(value);
  else bytes.writeDoubleLE(value);
}

function storeInteger(bytes: Buffer, { kind, size }: AtomicType, given: Given): void {
  const { value } = given;
  const span = 1n << BigInt(8 * size);
  const min = kind === "signed" ? -span / 2n : 0n;
  const max = min + span - 1n;
  // JSON carries a 64-bit integer as text, because a number may already have lost its last digits.
  const isExact = typeof value === "bigint" || Number.isSafeInteger(value) ||
    size === 8 && typeof value === "string" && /^-?\d{1,20}$/.test(value);
  const whole = isExact ? BigInt(value as bigint | number | string) : undefined;
  if (whole === undefined || whole < min || whole > max) {
    const form = size === 8 ? " (beyond 2^53, as a bigint or as text)" : "";
    refuse(given, `a whole number from ${min} to ${max}${form}`);
  }
  if (size === 8) bytes.writeBigUInt64LE(BigInt.asUintN(64, whole));
  else bytes.writeUIntLE(Number(BigInt.asUintN(8 * size, whole)), 0, size);
}

function toBoolean(given: Given): boolean {
  const { value } = given;
  if (typeof value !== "boolean" && value !== 0 && value !== 1) refuse(given, "true or false");
  return Boolean(value);
}

function toText(given: Given, capacity: number, encoding: TextEncoding): Buffer {
  const { value } = given;
  if (typeof value !== "string") refuse(given, "text");
  const text = Buffer.from(value, encoding);
  if (text.toString(encoding) !== value) {
    refuse(given, `text that ${encoding} can hold (see the encoding option)`);
  }
  if (text.length > capacity) refuse(given, `text of at most ${capacity} bytes`);
  return text;
}

function setBit(bytes: Buffer, bit: number, on: boolean): void {
  const mask = 1 << (bit & 7);
  bytes[bit >> 3] = on ? bytes[bit >> 3] | mask : bytes[bit >> 3] & ~mask;
}

/** Masks for the controller to apply itself, since its program may change the other bits. */
function bitPatches(
  steps: Steps,
  { host, first }: NonNullable<Target["bits"]>,
  values: boolean[],
): Patch[] {
  const width = 8 * host.size;
  const count = Math.ceil((first + values.length) / width);
  const set = Buffer.alloc(count * host.size);
  const keep = Buffer.alloc(count * host.size, 0xff);
  values.forEach((on, index) => {
    setBit(set, first + index, on);
    setBit(keep, first + index, on);
  });
  if (values.length === count * width) return [{ steps, type: host, count, bytes: set }];
  return Array.from({ length: count }, (_, word) => ({
    // Only a BOOL array goes on to a second word, and its last step is the index of the first.
    steps: word === 0 ? steps : [...steps.slice(0, -1), [(steps.at(-1) as number[])[0] + word]],
    set: set.subarray(word * host.size, (word + 1) * host.size),
    keep: keep.subarray(word * host.size, (word + 1) * host.size),
  }));
}
