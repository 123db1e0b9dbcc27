import { Buffer } from "node:buffer";
import { show } from "../../actors/errors.ts";
import { PlcError, type Reading, TagFault } from "../../actors/plc/driver.ts";
import type { S7Address } from "./address.ts";
import { NUMBER_TYPES } from "./numbers.ts";

/** A change to a PLC's memory: some whole bytes, or one bit and none of its neighbours. */
export type Patch =
  | { offset: number; bytes: Buffer }
  | { offset: number; bit: number; on: boolean };

/** The value at `address`, whose first byte is `bytes[at]`. */
export function decodeValue(address: S7Address, bytes: Buffer, at: number): Reading {
  const { type, length } = address;
  if (type === "STRING") return decodeString(length!, bytes, at);
  if (type === "CHAR") {
    let end = at + address.size;
    while (end > at && bytes[end - 1] === 0) end--;
    return bytes.toString("latin1", at, end);
  }
  if (type === "BOOL") {
    const bitAt = (bit: number): boolean => (bytes[at + (bit >> 3)] >> (bit & 7) & 1) === 1;
    return length === undefined
      ? bitAt(address.bit)
      : Array.from({ length }, (_, n) => bitAt(address.bit + n));
  }
  const { read, size } = NUMBER_TYPES[type];
  return length === undefined
    ? read(bytes, at)
    : Array.from({ length }, (_, n) => read(bytes, at + n * size));
}

function decodeString(capacity: number, bytes: Buffer, at: number): Reading {
  const [declared, length] = [bytes[at], bytes[at + 1]];
  if (length > declared) {
    return new TagFault(
      "the bytes here are not an S7 string. For text without a header, use the type C",
    );
  }
  if (length > capacity) {
    return new TagFault(`the text has ${length} characters, but the address allows ${capacity}`);
  }
  return bytes.toString("latin1", at + 2, at + 2 + length);
}

/** What to change to store `value`. It throws, naming `tag`, unless the value is exactly of the type. */
export function encodeValue(tag: string, address: S7Address, value: unknown): Patch[] {
  const { type, offset, length } = address;
  const refuse = (takes: string, given: unknown): never => {
    throw new PlcError("INVALID_VALUE", `${tag} (${type}) takes ${takes}, not ${show(given)}`);
  };
  if (type === "STRING" || type === "CHAR") {
    const capacity = length ?? 1;
    if (typeof value !== "string" || value.length > capacity || /[\u0100-\uffff]/.test(value)) {
      return refuse(`text of at most ${capacity} Latin-1 characters`, value);
    }
    if (type === "CHAR") {
      return [{ offset, bytes: Buffer.from(value.padEnd(capacity, "\0"), "latin1") }];
    }
    // The first byte is the capacity that the PLC's program declared. It is not ours to change.
    return [{
      offset: offset + 1,
      bytes: Buffer.from(String.fromCharCode(value.length) + value, "latin1"),
    }];
  }

  if (length !== undefined && !(Array.isArray(value) && value.length === length)) {
    refuse(`a list of ${length}`, value);
  }
  const elements: unknown[] = length === undefined ? [value] : Array.from(value as unknown[]);
  if (type === "BOOL") {
    return elements.map((element, index) => {
      if (element !== true && element !== false && element !== 0 && element !== 1) {
        refuse("true, false, 1 or 0", element);
      }
      const bit = address.bit + index;
      return { offset: offset + (bit >> 3), bit: bit & 7, on: Boolean(element) };
    });
  }
  const { write, size, takes } = NUMBER_TYPES[type];
  const bytes = Buffer.alloc(address.size);
  elements.forEach((element, index) =>
    write(bytes, index * size, element) || refuse(takes, element)
  );
  return [{ offset, bytes }];
}
