import { show } from "../errors.ts";
import { PlcError, type TagWrite } from "./driver.ts";
import { unscaleWrite } from "./scaling.ts";
import type { TagRules } from "./tag_table.ts";

/** A write as the driver is to get it. It throws unless the tag exists, is writable and is in range. */
export function applyWriteRules({ tag, value }: TagWrite, rules: TagRules | undefined): TagWrite {
  if (!rules) throw new PlcError("UNKNOWN_TAG", `there is no tag ${show(tag)}`);
  if (!rules.writable) {
    throw new PlcError("READ_ONLY", `${tag} is read-only. To allow writes, give it writable: true`);
  }
  const { min, max, scale } = rules;
  checkLimits({ tag, value }, rules);
  return scale ? unscaleWrite({ tag, value }, scale, min, max) : { tag, value };
}

function checkLimits({ tag, value }: TagWrite, { min, max }: TagRules): void {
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
