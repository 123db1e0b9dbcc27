import type * as z from "zod";
import { messageOf } from "../../../actors/errors.ts";
import type { TagRules } from "../../../actors/plc/tag_table.ts";
import { parseAddress, type S7Address } from "../../s7/address.ts";
import type { S7Options } from "../../s7/driver.ts";
import * as field from "./fields.ts";
import { named, section, shortFor } from "./groups.ts";

/** The most tags of one PLC. */
const MAX_TAGS = 200_000;

/** A tag in its long form. */
export interface TagSettings {
  /** Where it is in the PLC, such as `DB1,REAL4`. */
  address: string;
  /** How to read an address that gives only a size, such as `REAL` for `DB1.DBD4`. */
  type?: string;
  /** Whether clients may write it. Default: false. */
  writable?: boolean;
  /** The least that may be written. */
  min?: number;
  /** The most that may be written. */
  max?: number;
  /** How far a number must move from the last one published to count as changed. */
  deadband?: number;
}

/** One PLC. */
export interface PlcSettings extends S7Options {
  /** The family of the PLC. */
  driver: "s7";
  /** The period of the polls. Default: `1s`. */
  poll?: field.Duration;
  /** How long a connect, a whole poll or a write may take. Default: `3s`. */
  timeout?: field.Duration;
  /** The tags by name: each an address, or the long form. */
  tags: Record<string, string | TagSettings>;
}

/** One PLC, checked. */
export interface PlcConfig extends S7Options {
  driver: "s7";
  poll: number;
  timeout: number;
  tags: Map<string, Omit<TagRules, "name"> & { address: S7Address }>;
}

const longTag = section({
  address: field.text("the tag's address, such as DB1,REAL4"),
  type: field.text("a type, such as REAL").optional(),
  writable: field.boolean.optional(),
  min: field.number().optional(),
  max: field.number().optional(),
  deadband: field.number(0).optional(),
}, (tag, complain) => {
  if (tag.min! > tag.max!) complain("min", `it is above max, which is ${tag.max}. Swap them.`);
  if (tag.address === undefined) return;
  let address: S7Address;
  try {
    address = parseAddress(tag.address, tag.type);
  } catch (error) {
    return complain("address", messageOf(error).replace(/(?<![.?])$/, "."));
  }
  if (tag.writable && address.area === "I") {
    complain("writable", "inputs are read-only. Remove this setting.");
  }
  if (!["BOOL", "CHAR", "STRING"].includes(address.type)) return;
  for (const key of ["min", "max", "deadband"] as const) {
    if (tag[key] !== undefined) {
      complain(key, `it applies to numbers, not to a ${address.type}. Remove it.`);
    }
  }
});

const tag = shortFor("address", longTag)
  .transform(({ address, type, ...rules }) => ({ ...rules, address: parseAddress(address, type) }));

/** The settings of one PLC. */
export const plc: z.ZodType<PlcConfig> = section({
  driver: field.choice("s7"),
  host: field.host,
  port: field.integer(1, 65_535).optional(),
  rack: field.integer(0, 7).optional(),
  slot: field.integer(0, 31).optional(),
  connection: field.choice("pg", "op", "basic").optional(),
  localTsap: field.integer(0, 0xffff).optional(),
  remoteTsap: field.integer(0, 0xffff).optional(),
  poll: field.duration("10ms", "1d").default(1_000),
  timeout: field.duration("100ms", "5min").default(3_000),
  tags: named(tag, MAX_TAGS),
}, ({ tags }, complain) => {
  if (tags?.size === 0) complain("tags", "there are none. Add one, such as SPEED: DB1,REAL4.");
});
