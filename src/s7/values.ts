import { Buffer } from "node:buffer";
import { show } from "../../actors/errors.ts";
import { PlcError, type Reading, TagFault } from "../../actors/plc/driver.ts";
import type { TagValue } from "../../actors/messages.ts";
import { describeRange, type S7Address } from "./address.ts";
import { LATIN_1, type TextCodec, UTF_16 } from "./text.ts";
import { FIXED_TYPES, isString, strideOf, STRING_TYPES } from "./types.ts";

/** A change to a PLC's memory: some whole bytes, or one bit and none of its neighbours. */
export type Patch =
  | { offset: number; bytes: Buffer }
  | { offset: number; bit: number; on: boolean };

/** The value at `address`, whose first byte is `bytes[at]`. One bad element spoils an array. */
export function decodeValue(
  address: S7Address,
  bytes: Buffer,
  at: number,
  codec: TextCodec = LATIN_1,
): Reading {
  const count = elementCount(address);
  if (count === undefined) return decodeElement(address, bytes, at, 0, codec);
  const elements: TagValue[] = [];
  for (let index = 0; index < count; index++) {
    const element = decodeElement(address, bytes, at, index, codec);
    if (element instanceof TagFault) return new TagFault(`element ${index}: ${element.reason}`);
    elements.push(element);
  }
  return elements;
}

function elementCount({ type, length, count }: S7Address): number | undefined {
  return isString(type) || type === "CHAR" ? count : length;
}

function decodeElement(
  address: S7Address,
  bytes: Buffer,
  at: number,
  index: number,
  codec: TextCodec,
): Reading {
  const { type } = address;
  if (type === "BOOL") {
    const bit = address.bit + index;
    return (bytes[at + (bit >> 3)] >> (bit & 7) & 1) === 1;
  }
  if (type === "CHAR") {
    let end = at + address.size;
    while (end > at && bytes[end - 1] === 0) end--;
    return decodeText(bytes.subarray(at, end), codec);
  }
  if (isString(type)) {
    const { unit } = STRING_TYPES[type];
    const string = bytes.subarray(at + index * strideOf(address));
    const length = string.readUIntBE(unit, unit);
    const fault = headerFault(address, string.readUIntBE(0, unit), length);
    if (fault) return fault;
    if (length > address.length!) {
      return new TagFault(
        `the text has ${length} characters, but the address allows ${address.length}`,
      );
    }
    return decodeText(string.subarray(2 * unit, (2 + length) * unit), unit === 2 ? UTF_16 : codec);
  }
  const { read, size } = FIXED_TYPES[type];
  return read(bytes, at + index * size) ?? new TagFault(`the bytes here are not a valid ${type}`);
}

function decodeText(bytes: Buffer, codec: TextCodec): Reading {
  return codec.decode(bytes) ?? new TagFault(`the bytes here are not ${codec.name} text`);
}

/** Why a header with this capacity and length cannot belong to the string at `address`, if so. */
export function headerFault(
  address: S7Address,
  declared: number,
  length: number,
): TagFault | undefined {
  if (
    length > declared || !isString(address.type) || declared > STRING_TYPES[address.type].maxLength
  ) {
    return new TagFault(
      "the bytes here are not an S7 string. For text without a header, use the type C",
    );
  }
  // With the wrong capacity, every element after the first would be sought in the wrong place.
  if (address.count !== undefined && declared !== 0 && declared !== address.length) {
    return new TagFault(
      `the PLC declares strings of ${declared} characters, and the address ${address.length}`,
    );
  }
}

/** What to change to store `value`. It throws, naming `tag`, unless the value is exactly of the type. */
export function encodeValue(
  tag: string,
  address: S7Address,
  value: unknown,
  codec: TextCodec = LATIN_1,
): Patch[] {
  const { type, offset, length: capacity = 1 } = address;
  const refuse = (takes: string, given: unknown): never => {
    throw new PlcError("INVALID_VALUE", `${tag} (${type}) takes ${takes}, not ${show(given)}`);
  };
  const encodeText = (text: unknown, unit: number): Buffer => {
    const { encode, name } = unit === 2 ? UTF_16 : codec;
    const bytes = typeof text === "string" && text.length <= capacity ? encode(text) : undefined;
    if (bytes && bytes.length <= capacity * unit) return bytes;
    return refuse(`text that fits ${capacity * unit} bytes of ${name}`, text);
  };
  if (type === "CHAR") {
    const bytes = Buffer.alloc(capacity);
    bytes.set(encodeText(value, 1));
    return [{ offset, bytes }];
  }

  const count = elementCount(address);
  if (count !== undefined && !(Array.isArray(value) && value.length === count)) {
    refuse(`a list of ${count}`, value);
  }
  const elements: unknown[] = count === undefined ? [value] : Array.from(value as unknown[]);
  if (isString(type)) {
    const { unit } = STRING_TYPES[type];
    return elements.map((element, index) => {
      const bytes = Buffer.concat([Buffer.alloc(unit), encodeText(element, unit)]);
      bytes.writeUIntBE(bytes.length / unit - 1, 0, unit);
      // The capacity comes first. The PLC's program declared it, and it is not ours to change.
      return { offset: offset + index * strideOf(address) + unit, bytes };
    });
  }
  if (type === "BOOL") {
    return elements.map((element, index) => {
      if (element !== true && element !== false && element !== 0 && element !== 1) {
        refuse("true, false, 1 or 0", element);
      }
      const bit = address.bit + index;
      return { offset: offset + (bit >> 3), bit: bit & 7, on: Boolean(element) };
    });
  }
  const { write, size, takes } = FIXED_TYPES[type];
  const bytes = Buffer.alloc(address.size);
  elements.forEach((element, index) =>
    write(bytes, index * size, element) || refuse(takes, element)
  );
  return [{ offset, bytes }];
}

/** Stores `value` and any headers in `bytes`, the address's own, as the PLC's program would. */
export function storeValue(
  address: S7Address,
  bytes: Buffer,
  value: unknown,
  codec: TextCodec = LATIN_1,
): void {
  const unit = isString(address.type) ? STRING_TYPES[address.type].unit : 0;
  for (const patch of encodeValue(describeRange(address), address, value, codec)) {
    const at = patch.offset - address.offset;
    if ("bit" in patch) bytes[at] = bytes[at] & ~(1 << patch.bit) | Number(patch.on) << patch.bit;
    else bytes.set(patch.bytes, at);
    if (unit > 0) bytes.writeUIntBE(address.length!, at - unit, unit);
  }
}
