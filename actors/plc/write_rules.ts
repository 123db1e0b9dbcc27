import { show } from "../errors.ts";
import { PlcError, type TagWrite } from "./driver.ts";
import type { TagRules } from "./tag_table.ts";

/** Throws unless the tag exists, is writable, and every number in the value is within its range. */
export function checkWriteRules({ tag, value }: TagWrite, rules: TagRules | undefined): void {
  if (!rules) throw new PlcError("UNKNOWN_TAG", `there is no tag ${show(tag)}`);
  if (!rules.writable) {
    throw new PlcError("READ_ONLY", `${tag} is read-only. To allow writes, give it writable: true`);
  }
  const { min, max } = rules;
  if (min === undefined && max === undefined) return;
  for (const element of Array.isArray(value) ? value : [value]) {
    // JSON carries a 64-bit integer as text. Anything else that is no number fails both tests.
    const number = typeof element === "string" && /^-?\d{1,20}$/.test(element)
      ? BigInt(element)
      : element;
    const isNumber = typeof number === "number" || typeof number === "bigint";
    if (isNumber && number >= (min ?? -Infinity) && number <= (max ?? Infinity)) continue;
    const range = min === undefined
      ? `of at most ${max}`
      : max === undefined
      ? `of at least ${min}`
      : `from ${min} to ${max}`;
    throw new PlcError("INVALID_VALUE", `${tag} takes a number ${range}, not ${show(element)}`);
  }
}
