/** A type that has a CIP code of its own. */
export interface Atomic {
  kind: "bool" | "signed" | "unsigned" | "float" | "bits";
  name: string;
  code: number;
  size: number;
}

/** A type that has a template. */
export interface Structure {
  kind: "structure";
  name: string;
  /** The instance of the template. */
  id: number;
  handle: number;
  size: number;
  alignment: number;
  members: Member[];
  /** How many characters it holds, if it is a string. */
  capacity?: number;
}

/** Any type. */
export type DataType = Atomic | Structure;

/** A type and its dimensions. A BOOL array is an array of DWORDs, as on the wire. */
export interface Shape {
  type: DataType;
  dimensions: number[];
}

/** One member of a structure. */
export interface Member extends Shape {
  name: string;
  offset: number;
  /** Which bit of the byte at `offset` a BOOL is. */
  bit?: number;
  isHidden?: boolean;
}

/** How many elements there are in all. A scalar has one. */
export function countOf(dimensions: number[]): number {
  return dimensions.reduce((product, length) => product * length, 1);
}

/** The word that describes a tag's or a member's type. */
export function typeWord({ type, dimensions }: Shape): number {
  return (type.kind === "structure" ? 0x8000 | type.id : type.code) | dimensions.length << 13;
}
