import { show } from "../../../actors/errors.ts";
import { isMapping } from "../../../actors/is_mapping.ts";
import { PlcError } from "../../../actors/plc/driver.ts";
import type { TagAccess } from "./tag_access.ts";

/** The most tags of one call. Each is a row of the audit. */
const MAX_WRITES = 1_000;

/** The arguments of `writeItems` or of `writeTagGroup`, as they came. */
export type AskedWrite = { items: unknown; values: unknown } | { group: unknown };

/** The tags and values of a call. One that cannot be understood throws, and is one row of the audit. */
export function checkedWrites(
  { hub, caller }: TagAccess,
  plc: string,
  asked: AskedWrite,
  tagFor: (item: string) => string = (item) => item,
): [tag: string, value: unknown][] {
  try {
    const pairs = pairsOf(asked);
    if (pairs.length > MAX_WRITES) {
      throw new PlcError("BUSY", `one call writes at most ${MAX_WRITES} tags. Nothing was sent`);
    }
    return pairs.map(([item, value]) => {
      if (typeof item === "string") return [tagFor(item), value];
      throw new PlcError("UNKNOWN_TAG", `${show(item)} is not the name of a tag`);
    });
  } catch (error) {
    const [what, value] = "group" in asked ? ["", asked.group] : [asked.items, asked.values];
    const row = [typeof what === "string" ? what : show(what), value] as const;
    hub.audited(caller(), plc, [row], () => Promise.reject(error)).catch(() => {});
    throw error;
  }
}

function pairsOf(asked: AskedWrite): [unknown, unknown][] {
  if ("group" in asked) {
    if (isMapping(asked.group)) return Object.entries(asked.group);
    throw new PlcError(
      "INVALID_VALUE",
      `give an object of tag names and values, not ${show(asked.group)}`,
    );
  }
  const { items, values } = asked;
  if (!Array.isArray(items)) return [[items, values]];
  if (Array.isArray(values) && values.length === items.length) {
    return items.map((item, index) => [item, values[index]]);
  }
  throw new PlcError(
    "INVALID_VALUE",
    `give a list of as many values as there are items, ${items.length}. Nothing was sent`,
  );
}
