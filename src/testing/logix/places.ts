import type { Buffer } from "node:buffer";
import { badSegment, Refusal, type Segment, Status } from "./cip.ts";
import { countOf, type Member, type Shape } from "./types.ts";

/** Somewhere in a tag: the whole of it, a member, or an element. */
export interface Place extends Shape {
  /** The bytes from here to the end of the innermost array, or of the value if it is in none. */
  bytes: Buffer;
  /** Which bit of the first byte a BOOL is. */
  bit?: number;
  isReadOnly: boolean;
}

/** The extended status for an access past the end of a tag. */
export const BEYOND_END = 0x2105;

/** The place of one member of the structure at `place`. */
export function memberAt(place: Place, { type, dimensions, offset, bit }: Member): Place {
  const bytes = place.bytes.subarray(offset, offset + type.size * countOf(dimensions));
  return { type, dimensions, bytes, bit, isReadOnly: place.isReadOnly };
}

/** Steps along the first dimension of the array at `place`. */
export function elementAt(place: Place, index: number): Place {
  const [length, ...dimensions] = place.dimensions;
  if (index >= length) throw new Refusal(Status.general, [BEYOND_END]);
  const bytes = place.bytes.subarray(index * countOf(dimensions) * place.type.size);
  return { ...place, dimensions, bytes };
}

/** The members that can be named. */
export function visibleMembers({ type }: Shape): Member[] {
  return type.kind === "structure" ? type.members.filter(({ isHidden }) => !isHidden) : [];
}

/** The visible member of that name, in any case. */
export function memberNamed(shape: Shape, name: string): Member | undefined {
  return visibleMembers(shape).find((member) => member.name.toUpperCase() === name.toUpperCase());
}

/** Follows members and indexes from `place`. An array takes all its indexes or none. */
export function descend(place: Place, path: Segment[]): Place {
  for (const segment of path) {
    const isArray = place.dimensions.length > 0;
    const member = segment.kind === "name" && !isArray && memberNamed(place, segment.name);
    if (member) place = memberAt(place, member);
    else if (segment.kind === "element" && isArray) place = elementAt(place, segment.id);
    else throw badSegment();
  }
  if (path.at(-1)?.kind === "element" && place.dimensions.length > 0) {
    throw badSegment();
  }
  return place;
}
