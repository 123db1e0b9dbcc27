import { type Buffer, isUtf8 } from "node:buffer";
import type { TagValue } from "../../actors/messages.ts";
import { type Reading, TagFault } from "../../actors/plc/driver.ts";
import { shortestDecimal } from "../../actors/plc/float32.ts";
import type { Target } from "./target.ts";
import { type DataType, elementsIn, isStoredAsBits, type StructureType } from "./types.ts";

/** How the bytes of a string stand for text. */
export type TextEncoding = "latin1" | "utf-8";

class Undecodable extends Error {}

/** The value that the bytes of a target hold. */
export function decodeValue(target: Target, bytes: Buffer, encoding: TextEncoding): Reading {
  function bitsAt(at: number, first: number, dimensions: number[]): TagValue {
    return nest(dimensions, (index) => {
      const bit = first + index;
      return (bytes[at + (bit >> 3)] >> (bit & 7) & 1) === 1;
    });
  }

  function elementsAt(at: number, type: DataType, dimensions: number[]): TagValue {
    return nest(dimensions, (index) => elementAt(at + index * type.size, type));
  }

  function elementAt(at: number, type: DataType): TagValue {
    const isWide = type.size === 8;
    switch (type.kind) {
      case "bool":
        return bytes[at] !== 0;
      case "signed":
        return isWide ? bytes.readBigInt64LE(at) : bytes.readIntLE(at, type.size);
      case "unsigned":
        return isWide ? bytes.readBigUInt64LE(at) : bytes.readUIntLE(at, type.size);
      case "float":
        return isWide ? bytes.readDoubleLE(at) : shortestDecimal(bytes.readFloatLE(at));
      case "shortString":
        return textAt(at + 1, bytes[at], bytes.length - at - 1);
      case "structure":
        return structureAt(at, type);
      case "opaque":
        throw new Undecodable(type.reason);
    }
  }

  function structureAt(at: number, { text, members }: StructureType): TagValue {
    if (text) return textAt(at + text.dataAt, bytes.readInt32LE(at + text.lengthAt), text.capacity);
    const value: Record<string, TagValue> = {};
    for (const member of members.values()) {
      const { name, type, dimensions, offset, bit } = member;
      value[name] = isStoredAsBits(member)
        ? bitsAt(at + offset, bit, dimensions)
        : elementsAt(at + offset, type, dimensions);
    }
    return value;
  }

  function textAt(at: number, length: number, capacity: number): string {
    if (!(length >= 0 && length <= capacity)) {
      throw new Undecodable(`a string's length is ${length}, but it has room for ${capacity}`);
    }
    const text = bytes.subarray(at, at + length);
    if (encoding === "utf-8" && !isUtf8(text)) {
      throw new Undecodable("a string is not valid UTF-8. Check the encoding option");
    }
    return text.toString(encoding);
  }

  try {
    const { bits, type, dimensions } = target;
    return bits ? bitsAt(0, bits.first, dimensions) : elementsAt(0, type, dimensions);
  } catch (error) {
    if (error instanceof Undecodable) return new TagFault(error.message);
    throw error;
  }
}

/** Lists within lists, the last index running fastest. With no dimensions, the one element. */
function nest(dimensions: number[], element: (index: number) => TagValue, first = 0): TagValue {
  if (dimensions.length === 0) return element(first);
  const [length, ...inner] = dimensions;
  const stride = elementsIn(inner);
  return Array.from({ length }, (_, index) => nest(inner, element, first + index * stride));
}
