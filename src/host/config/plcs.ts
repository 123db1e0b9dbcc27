import * as z from "zod";
import { messageOf } from "../../../actors/errors.ts";
import { isMapping } from "../../../actors/is_mapping.ts";
import type { LogixOptions } from "../../logix/driver.ts";
import type { S7Options } from "../../s7/driver.ts";
import { textCodec } from "../../s7/text.ts";
import * as field from "./fields.ts";
import { either, named, section } from "./groups.ts";
import { type Form, inAnyCase } from "./json_schema.ts";
import type { Surroundings } from "./mistakes.ts";
import { tagFile } from "./tag_file.ts";
import { type Family, type TagConfig, tagOf, type TagSettings } from "./tags.ts";

/** The most tags of one PLC. */
const MAX_TAGS = 200_000;

/** Which family a PLC is of, and how to reach it. */
export type PlcConnection = ({ driver: "s7" } & S7Options) | ({ driver: "logix" } & LogixOptions);

/** One PLC. */
export type PlcSettings = PlcConnection & {
  /** The period of the polls. Default: `1s`. */
  poll?: field.Duration;
  /** How long a step of connecting, a whole poll or a write may take. Default: `3s`. */
  timeout?: field.Duration;
  /** The tags by name, each an address or the long form; or the path of a tag list. */
  tags: string | Record<string, string | TagSettings>;
};

/** One PLC, checked. */
export type PlcConfig = PlcConnection & {
  poll: number;
  timeout: number;
  tags: Map<string, TagConfig>;
};

const port = field.integer(1, 65_535).optional();
const tsap = field.tsap.optional();

const OWN_KEYS = {
  s7: {
    rack: field.integer(0, 7).optional().meta({ description: "The rack of the CPU.", default: 0 }),
    slot: field.integer(0, 31).optional().meta({
      description: "The slot of the CPU. An S7-300 usually has 2.",
      default: 1,
    }),
    connection: field.choice("pg", "op", "basic").optional().meta({
      description: "The kind of connection. op leaves pg to the engineers.",
      default: "pg",
    }),
    localTsap: tsap.describe("The gateway's raw TSAP, such as 0x1000, for a LOGO! or an S7-200."),
    remoteTsap: tsap.describe("The PLC's raw TSAP. Default: from connection, rack and slot."),
    encoding: field.text("a text encoding, such as windows-1252").superRefine((name, context) => {
      try {
        textCodec(name);
      } catch (error) {
        context.addIssue({ code: "custom", message: `${messageOf(error)}.` });
      }
    }).optional().meta({ description: "How STRING and CHAR are stored.", default: "latin1" }),
  },
  logix: {
    slot: field.integer(0, 255).optional().meta({
      description: "The controller's slot.",
      default: 0,
    }),
    micro800: field.boolean.optional().meta({
      description: "Whether it is a Micro800.",
      default: false,
    }),
    encoding: field.choice("latin1", "utf-8").optional().meta({
      description: "How strings are stored.",
      default: "latin1",
    }),
  },
};

const driver = field.choice("s7", "logix").describe("s7 for Siemens, logix for Allen-Bradley.");

/** The settings of one PLC. */
export function plc(around: Surroundings): z.ZodType<PlcConfig> {
  const form: Form = (of) => {
    const [s7, logix] = (["s7", "logix"] as const).map((family) =>
      of(plcOf(family, around), family)
    );
    const isOf = (family: Family) => ({
      required: ["driver"],
      properties: { driver: inAnyCase(family) },
    });
    return {
      type: "object",
      required: ["driver", "tags"],
      if: isOf("s7"),
      then: s7,
      else: { if: isOf("logix"), then: logix, else: { anyOf: [s7, logix] } },
    };
  };
  return either(
    form,
    (input) => plcOf(driver.safeParse(isMapping(input) && input.driver).data, around),
  );
}

function plcOf(family: Family | undefined, around: Surroundings): z.ZodType<PlcConfig> {
  const listed = family ? tagFile(family, around) : z.unknown().transform(() => undefined);
  const inline = named(tagOf(family), MAX_TAGS, "tag");
  return section({
    driver,
    host: field.host.describe("The PLC's IP address or name."),
    port: port.describe("Default: 102 for s7, 44818 for logix."),
    ...(family ? OWN_KEYS[family] : { ...OWN_KEYS.s7, ...OWN_KEYS.logix }),
    poll: field.duration("10ms", "1d").prefault("1s").describe("The period of the polls."),
    timeout: field.duration("100ms", "5min").prefault("3s").describe(
      "How long a step of connecting, a whole poll or a write may take.",
    ),
    tags: either<Map<string, TagConfig> | undefined>(
      (of) => ({ anyOf: [of(inline), { type: "string" }] }),
      (input) => typeof input === "string" ? listed : inline,
    ).describe("The tags by name, or the path of a tag list."),
  }, ({ tags }, complain) => {
    if (tags?.size === 0) complain("tags", "there are none. Add one, such as SPEED: DB1,REAL4.");
    if (tags && tags.size > MAX_TAGS) {
      complain("tags", `there are ${tags.size}, and the limit is ${MAX_TAGS}.`);
    }
  }) as z.ZodType<PlcConfig>;
}
