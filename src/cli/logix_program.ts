import type { TagConfig } from "../host/config/tags.ts";
import { parseTagPath } from "../logix/address.ts";

/** What the addresses say of one tag or member. */
interface Shape {
  name: string;
  type?: string;
  dimensions: number[];
  /** By their names in lower case. */
  members: Map<string, Shape>;
}

const KNOWN_TYPE = /^(BOOL|U?[SDL]?INT|L?REAL|STRING(\(\d+\))?|TIMER|COUNTER)(\[[\d,]+\])?$/i;

/** A Logix program in which every one of the addresses exists. A value is a REAL unless it has a `type`. */
export function programFor(
  tags: TagConfig[],
): { types: Record<string, Record<string, string>>; tags: Record<string, string> } {
  const root: Shape = { name: "", dimensions: [], members: new Map() };
  for (const tag of tags) add(root, tag);
  const types: Record<string, Record<string, string>> = {};
  let count = 0;
  const membersOf = (shape: Shape): Record<string, string> =>
    Object.fromEntries(shape.members.values().map((member) => [member.name, typeOf(member)]));
  const typeOf = (shape: Shape): string => {
    let type = shape.type ?? "REAL";
    if (shape.members.size > 0) {
      type = `Type${++count}`;
      types[type] = membersOf(shape);
    }
    if (shape.dimensions.length === 0) return type;
    const element = type.replace(/\[.*/, "");
    // BOOL arrays come in whole words.
    const step = element === "BOOL" ? 32 : 1;
    const sizes = shape.dimensions.map((size) => Math.ceil(size / step) * step);
    return `${element}[${sizes}]`;
  };
  return { tags: membersOf(root), types };
}

function add(root: Shape, { address, type }: TagConfig): void {
  const { program, steps, bit, count = 1 } = parseTagPath(address);
  let shape = root;
  steps.forEach((step, position) => {
    if (typeof step === "string") {
      const name = shape === root && program ? `Program:${program}.${step}` : step;
      const member = shape.members.get(name.toLowerCase()) ??
        { name, dimensions: [], members: new Map() };
      shape.members.set(name.toLowerCase(), member);
      shape = member;
    } else {
      // A slice runs along the last axis of the last step.
      const reach = (axis: number): number =>
        position === steps.length - 1 && axis === step.length - 1 ? count : 1;
      shape.dimensions = step.map((index, axis) =>
        Math.max(index + reach(axis), shape.dimensions[axis] ?? 0)
      );
    }
  });
  if (count > 1 && shape.dimensions.length === 0) shape.dimensions = [count];
  if (bit !== undefined) shape.type ??= bit > 31 ? "LINT" : "DINT";
  else if (type && KNOWN_TYPE.test(type)) shape.type = type.toUpperCase();
}
