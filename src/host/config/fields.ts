// The kinds of setting. A file gives every scalar as text, so that `007` can be a password and
// `${PORT}` a number; a script gives numbers and booleans as they are. Each kind takes both.
import { statSync } from "node:fs";
import { resolve } from "node:path";
import * as z from "zod";
import { show } from "../../../actors/errors.ts";
import type { Endpoint } from "../../net/tcp.ts";
import { inAnyCase, type JsonSchema, orVariable, writtenAs } from "./json_schema.ts";

/** A length of time with its unit, such as `100ms`, `2s` or `1h`. */
export type Duration = string;

const UNITS: Record<string, number> = {
  ms: 1,
  s: 1_000,
  m: 60_000,
  min: 60_000,
  h: 3_600_000,
  d: 86_400_000,
};
const DECIMAL = /^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$|^0[xX][\da-fA-F]+$/;
const WHOLE = /^[-+]?\d+$|^0[xX][\da-fA-F]+$/;
const TSAP = /^(0|[1-9]\d*|0[xX][\da-fA-F]+)$/;
const DURATION = /^(\d+(?:\.\d+)?) ?(ms|s|min|m|h|d)$/;
const SIZE = /^(\d+(?:\.\d+)?) ?([MGTmgt])([iI]?)[bB]$/;
const LISTEN = /^(?:([\w.-]+):|\[([\da-fA-F:.]+)\]:)?(\d{1,5})$/;
const MAX_NAME = 200;
const ANY_TEXT: JsonSchema = { type: ["string", "number", "boolean"] };

function fitting(pattern: RegExp): JsonSchema {
  return { type: "string", pattern: pattern.source };
}

/** A setting that `read` turns into a value, or into undefined if it is not what it `expects`. */
function scalar<Value>(
  expects: string,
  read: (text: string) => Value | undefined,
  { secret = false, form = ANY_TEXT } = {},
): z.ZodType<Value> {
  return writtenAs(
    () => form,
    z.unknown().transform((input, context) => {
      const isScalar = ["string", "number", "boolean"].includes(typeof input);
      const value = isScalar ? read(String(input)) : undefined;
      if (value !== undefined) return value;
      const found = input === undefined
        ? "it is missing"
        : input === null || input === ""
        ? "it is empty"
        : secret
        ? "this is not that"
        : `${show(input)} will not do`;
      context.addIssue({ code: "custom", message: `${found}. Give ${expects}.` });
      return z.NEVER;
    }),
  );
}

/** Text that is not empty. */
export function text(expects: string): z.ZodType<string> {
  return scalar(expects, (given) => given.trim() || undefined);
}

/** Text that is taken to the letter, and shown in no message. */
export const secret = scalar(
  "some text, in quotes if it has special characters",
  (given) => given || undefined,
  {
    secret: true,
  },
);

/** The same, but it may be empty. */
export const secretOrEmpty = scalar(
  "some text, in quotes if it has special characters",
  (given) => given,
  { secret: true },
);

/** A name that can be one level of a URL. */
export const name = scalar(
  `a name of at most ${MAX_NAME} characters, without a slash or a space at either end`,
  (given) =>
    given && given.length <= MAX_NAME && !/[/\p{Cc}]|^\s|\s$/u.test(given) ? given : undefined,
);

/** Text that fits `pattern`. */
export function matching(pattern: RegExp, expects: string): z.ZodType<string> {
  // A JSON Schema pattern has no flags, and an editor must not refuse what the gateway takes.
  const form = pattern.ignoreCase ? ANY_TEXT : orVariable({ ...fitting(pattern), ...ANY_TEXT });
  return scalar(expects, (given) => pattern.test(given) ? given : undefined, { form });
}

/** A host name or an IP address, with no port. */
export const host = matching(
  /^([\w.-]{1,253}|[\da-fA-F]*:[\da-fA-F]*:[\da-fA-F:.]*(%\w+)?)$/,
  "an IP address or a host name, such as 192.168.0.1. The port is a setting of its own",
);

function toNumber(given: string, min: number, max: number): number | undefined {
  const value = DECIMAL.test(given.trim()) ? Number(given) : NaN;
  return Number.isFinite(value) && value >= min && value <= max ? value : undefined;
}

/** A finite number. */
export function number(min = -Infinity): z.ZodType<number> {
  const expects = `a number${min > -Infinity ? ` of at least ${min}` : ""}, such as 12.5`;
  const form = orVariable(
    { type: "number", ...min > -Infinity && { minimum: min } },
    fitting(DECIMAL),
  );
  return scalar(expects, (given) => toNumber(given, min, Infinity), { form });
}

function wholeNumber(
  pattern: RegExp,
  min: number,
  max: number,
  expects: string,
): z.ZodType<number> {
  return scalar(
    expects,
    (given) => pattern.test(given.trim()) ? toNumber(given, min, max) : undefined,
    { form: orVariable({ type: "integer", minimum: min, maximum: max }, fitting(pattern)) },
  );
}

/** A whole number. It has no point, since `1.000` is a thousand to some and one to others. */
export function integer(min: number, max: number): z.ZodType<number> {
  return wholeNumber(WHOLE, min, max, `a whole number from ${min} to ${max}`);
}

/** An S7 TSAP. Siemens writes them in hexadecimal, as `02.00` or `0200`, which must not pass for decimal. */
export const tsap = wholeNumber(TSAP, 0, 0xffff, "a TSAP up to 0xffff, such as 0x0200 for 02.00");

/** True or false. */
export const boolean = scalar("true or false", (given) => {
  if (/^(true|yes|on)$/i.test(given)) return true;
  return /^(false|no|off)$/i.test(given) ? false : undefined;
}, { form: orVariable({ type: "boolean" }, inAnyCase("true", "yes", "on", "false", "no", "off")) });

/** One of a few words, in any letter case. */
export function choice<const Choice extends string>(...choices: Choice[]): z.ZodType<Choice> {
  return scalar(
    choices.join(" or "),
    (given) => choices.find((one) => one === given.trim().toLowerCase()),
    { form: orVariable({ enum: choices }, inAnyCase(...choices)) },
  );
}

/** A {@link Duration} in milliseconds, or undefined if it is none. */
export function toMilliseconds(given: string): number | undefined {
  const [, amount, unit] = DURATION.exec(given.trim()) ?? [];
  return unit ? Math.round(Number(amount) * UNITS[unit]) : undefined;
}

/** A {@link Duration}, as milliseconds. */
export function duration(min: Duration, max: Duration): z.ZodType<number> {
  return scalar(`a time from ${min} to ${max} with its unit, such as 500ms or 2s`, (given) => {
    const value = toMilliseconds(given) ?? NaN;
    return value >= toMilliseconds(min)! && value <= toMilliseconds(max)! ? value : undefined;
  }, { form: orVariable(fitting(DURATION)) });
}

/** A size with its unit, such as `500MB`, as bytes. */
export const size = scalar(
  "a size of at least 1MB with its unit, such as 500MB or 2GB",
  (given) => {
    const [, amount, prefix, binary] = SIZE.exec(given.trim()) ?? [];
    const bytes = prefix
      ? Math.round(
        Number(amount) * (binary ? 1024 : 1000) ** ("MGT".indexOf(prefix.toUpperCase()) + 2),
      )
      : 0;
    return bytes >= 1e6 ? bytes : undefined;
  },
  { form: orVariable(fitting(SIZE)) },
);

/** Where to listen: `host:port`, or a port alone for loopback. */
export const listen = scalar<Endpoint>("an address and a port, such as 127.0.0.1:3001", (given) => {
  const parts = LISTEN.exec(given.trim());
  if (!parts || Number(parts[3]) > 65_535) return undefined;
  return { host: parts[1] ?? parts[2] ?? "127.0.0.1", port: Number(parts[3]) };
}, { form: orVariable(fitting(LISTEN), { type: "integer", minimum: 0, maximum: 65_535 }) });

/** A path, made absolute from `folder`. */
export function path(folder: string, expects: string): z.ZodType<string> {
  return text(expects).transform((given) => resolve(folder, given));
}

/** The path of a file that exists, made absolute from `folder`. */
export function existingFile(folder: string): z.ZodType<string> {
  return path(folder, "the path of a file").superRefine((file, context) => {
    try {
      if (statSync(file).isFile()) return;
    } catch { /* Told below. */ }
    context.addIssue({
      code: "custom",
      message: `there is no file ${file} that can be read. Check the path.`,
    });
  });
}
