import type * as z from "zod";
import { messageOf } from "../../../actors/errors.ts";
import { type Scale, scaleThrough } from "../../../actors/plc/scaling.ts";
import type { TagRules } from "../../../actors/plc/tag_table.ts";
import { parseTagPath } from "../../logix/address.ts";
import { holdsNumbers, parseAddress } from "../../s7/address.ts";
import * as field from "./fields.ts";
import { section, shortFor } from "./groups.ts";

/** The families of PLC. */
export type Family = "s7" | "logix";

/** A tag in its long form. */
export interface TagSettings {
  /** Where it is in the PLC, such as `DB1,REAL4` or `Program:Main.Speed`. */
  address: string;
  /** S7: how to read an address that gives only a size. Logix: its type in `gantry simulate`. */
  type?: string;
  /** Whether clients may write it. Default: false. */
  writable?: boolean;
  /** The least that may be written. */
  min?: number;
  /** The most that may be written. */
  max?: number;
  /** How far a number must move from the last one published to count as changed. */
  deadband?: number;
  /** The period of its polls. Default: the PLC's. */
  poll?: field.Duration;
  /** How often a good value is published and recorded even if it has not changed. */
  heartbeat?: field.Duration;
  /** Its unit, such as `bar`. */
  unit?: string;
  /** What the raw number is multiplied by. */
  scale?: number;
  /** What is then added. */
  offset?: number;
  /** Scaling by two points: the raw number that means `scaledMin`. */
  rawMin?: number;
  /** The raw number that means `scaledMax`. */
  rawMax?: number;
  /** What `rawMin` means. */
  scaledMin?: number;
  /** What `rawMax` means. */
  scaledMax?: number;
}

/** A tag, checked. */
export interface TagConfig extends Omit<TagRules, "name"> {
  address: string;
  type?: string;
}

const POINTS = ["rawMin", "rawMax", "scaledMin", "scaledMax"] as const;
const FOR_NUMBERS = ["min", "max", "deadband", "scale", "offset", ...POINTS] as const;

const optionalNumber = field.number().optional();
const shape = {
  address: field.text("the tag's address in the PLC").describe(
    "Where it is in the PLC, such as DB1,REAL4 or Program:Main.Speed.",
  ),
  type: field.text("a type, such as REAL").optional().describe(
    "S7: how to read an address that gives only a size. Logix: its simulated type.",
  ),
  writable: field.boolean.optional().meta({
    description: "Whether clients may write it.",
    default: false,
  }),
  min: optionalNumber.describe("The least that may be written, in scaled units."),
  max: optionalNumber.describe("The most that may be written, in scaled units."),
  deadband: field.number(0).optional().meta({
    description: "How far a number must move to count as changed.",
    default: 0,
  }),
  poll: field.duration("10ms", "1d").optional().describe(
    "The period of its polls. Default: the PLC's.",
  ),
  heartbeat: field.duration("10ms", "7d").optional().describe(
    "How often a good value is published and recorded even if unchanged.",
  ),
  unit: field.matching(/^\P{Cc}{1,40}$/u, "a unit of up to 40 characters, such as bar").optional()
    .describe("Its unit, such as bar."),
  scale: optionalNumber.meta({ description: "What the raw number is multiplied by.", default: 1 }),
  offset: optionalNumber.meta({ description: "What is added after scale.", default: 0 }),
  rawMin: optionalNumber.describe("Scaling by two points: the raw number for scaledMin."),
  rawMax: optionalNumber.describe("Scaling by two points: the raw number for scaledMax."),
  scaledMin: optionalNumber.describe("What rawMin means."),
  scaledMax: optionalNumber.describe("What rawMax means."),
};

type Checked = Partial<z.output<z.ZodObject<typeof shape>>>;
type Complain = (key: string, message: string) => void;

/** The settings of one tag. Without a family, its address is not checked. */
export function tagOf(family: Family | undefined): z.ZodType<TagConfig> {
  const long = section(shape, (tag, complain, given) => {
    if (tag.min! > tag.max!) complain("min", `it is above max, which is ${tag.max}. Swap them.`);
    checkScale(tag, complain, given);
    try {
      if (tag.address && family === "s7") checkS7(tag, complain);
      if (tag.address && family === "logix") parseTagPath(tag.address);
    } catch (error) {
      complain("address", messageOf(error).replace(/(?<![.?])$/, "."));
    }
  });
  return shortFor("address", long).transform((tag): TagConfig => {
    const { address, type, writable, min, max, deadband, poll, heartbeat, unit } = tag;
    return {
      address,
      type,
      writable,
      min,
      max,
      deadband,
      poll,
      heartbeat,
      unit,
      scale: scaleOf(tag),
    };
  });
}

function checkS7(tag: Checked, complain: Complain): void {
  const address = parseAddress(tag.address!, tag.type);
  if (tag.writable && (address.area === "I" || address.area === "PI")) {
    complain("writable", "inputs are read-only. Remove this setting.");
  }
  if (holdsNumbers(address)) return;
  for (const key of FOR_NUMBERS.filter((key) => tag[key] !== undefined)) {
    complain(key, `it applies to numbers, not to a ${address.type}. Remove it.`);
  }
}

function checkScale(tag: Checked, complain: Complain, given: Record<string, unknown>): void {
  if (tag.scale === 0) complain("scale", "it cannot be 0. Remove it to leave the value as it is.");
  const missing = POINTS.filter((key) => given[key] === undefined);
  if (missing.length === POINTS.length) return;
  for (const key of missing) {
    complain(key, `it is missing. Scaling by two points needs ${POINTS.join(", ")}.`);
  }
  for (const key of (["scale", "offset"] as const).filter((key) => tag[key] !== undefined)) {
    complain(key, "the tag is scaled by two points already. Keep one of the two.");
  }
  for (const [low, high] of [["rawMin", "rawMax"], ["scaledMin", "scaledMax"]] as const) {
    if (tag[low] !== undefined && tag[low] === tag[high]) {
      complain(high, `it must differ from ${low}.`);
    }
  }
}

function scaleOf(
  { scale, offset, rawMin, rawMax, scaledMin, scaledMax }: Checked,
): Scale | undefined {
  if (rawMin === undefined) {
    return scale === undefined && offset === undefined
      ? undefined
      : { factor: scale ?? 1, offset: offset ?? 0 };
  }
  return scaleThrough([rawMin, scaledMin!], [rawMax!, scaledMax!]);
}
