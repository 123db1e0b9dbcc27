import { PlcError } from "../../actors/plc/driver.ts";
import { didYouMean, nearest } from "../text/suggest.ts";
import { formatSteps, MAX_ELEMENTS, parseTagPath, type Steps } from "./address.ts";
import { symbolPath } from "./cip.ts";
import type { Catalogue } from "./discovery.ts";
import {
  type AtomicType,
  BOOL,
  DWORD,
  elementsIn,
  isInteger,
  type KnownType,
  type Member,
  typeName,
  type Variable,
} from "./types.ts";

/** What an address names, in the controller's own spelling. */
export interface Target {
  /** The way to the first element that is transferred. */
  steps: Steps;
  /** The type of each element of the value. */
  type: KnownType;
  /** The shape of the value. */
  dimensions: number[];
  /** The shape of the array that it lies in. */
  bounds: number[];
  /** For BOOLs that are bits of integers: the integers' type, and the first bit in the first. */
  bits?: { host: AtomicType; first: number };
}

const MAX_BYTES = 2 ** 20;
/** It leaves a request room for its header and some data. */
const MAX_PATH = 400;

function invalid(message: string): PlcError {
  return new PlcError("INVALID_ADDRESS", message);
}

/** Finds what `address` names. It throws `UNKNOWN_TAG` or `INVALID_ADDRESS` if there is nothing. */
export function resolve({ tags }: Catalogue, address: string): Target {
  const { program, steps: [first, ...rest], bit, count } = parseTagPath(address);
  const name = program ? `Program:${program}.${first}` : first as string;
  let variable = tags.get(name.toLowerCase());
  if (!variable) throw unknownTag(name, tags);
  let steps: Steps = variable.name.split(".");
  let indexes: number[] | undefined;
  for (const step of rest) {
    if (typeof step === "string") {
      const dimensions = indexes ? [] : variable.dimensions;
      if (indexes) steps = [...steps, indexes];
      variable = memberOf({ ...variable, dimensions }, formatSteps(steps), step);
      steps = [...steps, variable.name];
      indexes = undefined;
    } else {
      checkIndexes(variable, formatSteps(steps), step);
      indexes = step;
    }
  }
  const target = targetOf(variable, steps, indexes, count);
  return bit === undefined ? target : bitOf(target, bit);
}

/** The target for a whole variable, or else for an element, or for `count` elements from there. */
export function targetOf(
  variable: Variable,
  steps: Steps,
  indexes?: number[],
  count?: number,
): Target {
  const { type, dimensions: bounds } = variable;
  const label = formatSteps(steps);
  if (type.kind === "opaque") throw invalid(`${label} cannot be used: ${type.reason}`);
  const start = bounds.reduce((at, size, axis) => at * size + (indexes?.[axis] ?? 0), 0);
  if (count !== undefined) {
    if (bounds.length === 0) throw notAnArray(variable, label);
    if (start + count > elementsIn(bounds)) {
      throw invalid(`${label} is ${typeName(variable)}: the slice runs past its end`);
    }
  }
  const dimensions = count !== undefined ? [count] : indexes ? [] : bounds;
  // An array of several dimensions must be given all its indexes, even to start at the beginning.
  if (bounds.length > 1) indexes ??= bounds.map(() => 0);
  const shape = { type, dimensions, bounds };
  const target: Target = variable.isPacked
    ? { steps: [...steps, [start >> 5]], ...shape, bits: { host: DWORD, first: start % 32 } }
    : { steps: indexes ? [...steps, indexes] : steps, ...shape };

  const transfer = transferOf(target);
  if (transfer.count > MAX_ELEMENTS || transfer.size > MAX_BYTES) {
    throw invalid(
      `${label} has over ${MAX_ELEMENTS} elements or 1 MiB. Address a slice or a member`,
    );
  }
  if (type.kind === "shortString" && dimensions.length > 0) {
    throw invalid(`the strings of ${label} travel one by one. Address an element`);
  }
  if (symbolPath(target.steps).length > MAX_PATH) throw invalid(`${label} is nested too deep`);
  return target;
}

/** What crosses the wire for a target: `count` elements of `type`, which are `size` bytes. */
export function transferOf(target: Target): { type: KnownType; count: number; size: number } {
  const { bits } = target;
  const type = bits?.host ?? target.type;
  const elements = elementsIn(target.dimensions);
  const count = bits ? Math.ceil((bits.first + elements) / (8 * type.size)) : elements;
  return { type, count, size: count * type.size };
}

/** The member of a structure that has that name, in any case. */
export function memberOf(
  owner: Pick<Variable, "type" | "dimensions">,
  label: string,
  name: string,
): Member {
  const { type, dimensions } = owner;
  if (type.kind === "opaque") throw invalid(`${label} cannot be used: ${type.reason}`);
  if (type.kind !== "structure") {
    throw invalid(`${label} is ${typeName(owner)}, and has no members`);
  }
  if (dimensions.length > 0) {
    const example = formatSteps([label, dimensions.map(() => 0), name]);
    throw invalid(`${label} is ${typeName(owner)}. Name an element, as in ${example}`);
  }
  const member = type.members.get(name.toLowerCase());
  if (member) return member;
  const advice = didYouMean(name, Array.from(type.members.values(), ({ name }) => name));
  throw new PlcError("UNKNOWN_TAG", `${label} has no member ${name.slice(0, 80)}. ${advice}`);
}

function checkIndexes(array: Variable, label: string, indexes: number[]): void {
  const { dimensions } = array;
  if (dimensions.length === 0) throw notAnArray(array, label);
  if (indexes.length !== dimensions.length || indexes.some((at, axis) => at >= dimensions[axis])) {
    const [lowest, highest] = [dimensions.map(() => 0), dimensions.map((size) => size - 1)];
    throw invalid(`${label} has the elements [${lowest}] to [${highest}], and no [${indexes}]`);
  }
}

function notAnArray({ type }: Variable, label: string): PlcError {
  return invalid(`${label} is ${type.name}, and not an array`);
}

function bitOf(target: Target, bit: number): Target {
  const { steps, type, dimensions } = target;
  if (!isInteger(type) || dimensions.length > 0) {
    throw invalid(`only an integer has numbered bits, and this is ${typeName(target)}`);
  }
  if (bit >= 8 * type.size) {
    throw invalid(`${formatSteps(steps)} is ${type.name}, with the bits 0 to ${8 * type.size - 1}`);
  }
  return { ...target, type: BOOL, bits: { host: type as AtomicType, first: bit } };
}

function unknownTag(name: string, tags: Catalogue["tags"]): PlcError {
  const names = Array.from(tags.values(), (tag) => tag.name);
  const unscoped = (full: string): string => full.slice(full.indexOf(".") + 1).toLowerCase();
  const wanted = unscoped(name);
  const near = names.find((other) => unscoped(other) === wanted) ?? nearest(name, names);
  const advice = near ? `Did you mean ${near}?` : "Check its scope and its External Access";
  return new PlcError("UNKNOWN_TAG", `the controller has no tag ${name}. ${advice}`);
}
