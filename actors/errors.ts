/** The base of every error that Gantry raises. Programs test `code`; people read `message`. */
export class GantryError<Code extends string = string> extends Error {
  /** Names the kind of failure. It stays the same from release to release. */
  readonly code: Code;

  /** Creates an error of the kind `code`. */
  constructor(code: Code, message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = new.target.name;
    this.code = code;
  }
}

/** The words of anything that can be thrown. */
export function messageOf(thrown: unknown): string {
  try {
    return thrown instanceof Error ? String(thrown.message) : String(thrown);
  } catch {
    return "an error that has no text";
  }
}

/** `thrown` itself if it is an error, or else an error that carries it. */
export function toError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(messageOf(thrown), { cause: thrown });
}

/** A value as an error message shows it: quoted if it is text, and never long. */
export function show(value: unknown): string {
  if (Array.isArray(value)) return `a list of ${value.length}`;
  if (typeof value === "object" && value !== null) return "an object";
  if (typeof value !== "string") return String(value);
  return JSON.stringify(value.length > 80 ? `${value.slice(0, 80)}…` : value);
}

/** `String(value)` for users' input, where an object may have no way to become text. */
export function asText(value: unknown): string {
  try {
    return String(value);
  } catch {
    return show(value);
  }
}

/** The longest delay that a timer can hold, in milliseconds: about 24 days. */
export const MAX_DELAY = 2 ** 31 - 1;

/** Returns `value` if it is a number from `min` to `max`, and throws an error naming it if not. */
export function checkRange(name: string, value: unknown, min: number, max: number): number {
  if (typeof value === "number" && value >= min && value <= max) return value;
  const range = max === Infinity ? `of at least ${min}` : `from ${min} to ${max}`;
  return refuseOption(name, `a number ${range}`, value);
}

/** Returns `value` if it is a whole number from `min` to `max`, and throws otherwise. */
export function checkWhole(name: string, value: unknown, min: number, max: number): number {
  const isWhole = typeof value === "number" && Number.isInteger(value);
  if (isWhole && value >= min && value <= max) return value;
  return refuseOption(name, `a whole number from ${min} to ${max}`, value);
}

/** Throws the error for an option that is not what it `takes`. */
export function refuseOption(name: string, takes: string, value: unknown): never {
  throw new GantryError("INVALID_OPTION", `${name} must be ${takes}, not ${show(value)}`);
}
