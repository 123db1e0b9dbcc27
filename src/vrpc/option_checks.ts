import { GantryError, show } from "../../actors/errors.ts";
import { didYouMean } from "../text/suggest.ts";

/** Every option there is, with its `typeof`. */
export type OptionTypes<Options> = Record<
  keyof Options,
  "string" | "number" | "boolean" | "object" | "function"
>;

/** Throws for a misspelt or mistyped option. It never shows a value, which may be a secret. */
export function checkOptionTypes(options: object, types: Record<string, string>): void {
  for (const [key, value] of Object.entries(options)) {
    if (!Object.hasOwn(types, key)) {
      throw invalid(`${show(key)} is no option. ${didYouMean(key, Object.keys(types))}`);
    }
    const found = typeof value;
    if (value !== undefined && found !== types[key]) {
      throw invalid(`${key} must be of type ${types[key]}`);
    }
  }
}

/** The error for a wrong option. */
export function invalid(message: string): GantryError {
  return new GantryError("INVALID_OPTION", message);
}
