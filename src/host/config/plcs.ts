import * as z from "zod";
import { messageOf } from "../../../actors/errors.ts";
import type { LogixOptions } from "../../logix/driver.ts";
import type { S7Options } from "../../s7/driver.ts";
import { textCodec } from "../../s7/text.ts";
import * as field from "./fields.ts";
import { either, isMapping, named, section } from "./groups.ts";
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
const tsap = field.integer(0, 0xffff).optional();

const OWN_KEYS = {
  s7: {
    rack: field.integer(0, 7).optional(),
    slot: field.integer(0, 31).optional(),
    connection: field.choice("pg", "op", "basic").optional(),
    localTsap: tsap,
    remoteTsap: tsap,
    encoding: field.text("a text encoding, such as windows-1252").superRefine((name, context) => {
      try {
        textCodec(name);
      } catch (error) {
        context.addIssue({ code: "custom", message: `${messageOf(error)}.` });
      }
    }).optional(),
  },
  logix: {
    slot: field.integer(0, 255).optional(),
    micro800: field.boolean.optional(),
    encoding: field.choice("latin1", "utf-8").optional(),
  },
};

const driver = field.choice("s7", "logix");

/** The settings of one PLC. */
export function plc(around: Surroundings): z.ZodType<PlcConfig> {
  return either((input) => plcOf(driver.safeParse(isMapping(input) && input.driver).data, around));
}

function plcOf(family: Family | undefined, around: Surroundings): z.ZodType<PlcConfig> {
  const listed = family ? tagFile(family, around) : z.unknown().transform(() => undefined);
  const inline = named(tagOf(family), MAX_TAGS);
  return section({
    driver,
    host: field.host,
    port,
    ...(family ? OWN_KEYS[family] : { ...OWN_KEYS.s7, ...OWN_KEYS.logix }),
    poll: field.duration("10ms", "1d").default(1_000),
    timeout: field.duration("100ms", "5min").default(3_000),
    tags: either<Map<string, TagConfig> | undefined>((input) =>
      typeof input === "string" ? listed : inline
    ),
  }, ({ tags }, complain) => {
    if (tags?.size === 0) complain("tags", "there are none. Add one, such as SPEED: DB1,REAL4.");
    if (tags && tags.size > MAX_TAGS) {
      complain("tags", `there are ${tags.size}, and the limit is ${MAX_TAGS}.`);
    }
  }) as z.ZodType<PlcConfig>;
}
