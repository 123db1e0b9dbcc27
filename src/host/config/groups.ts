import * as z from "zod";
import { show } from "../../../actors/errors.ts";
import { isMapping } from "../../../actors/is_mapping.ts";
import { didYouMean, nearest } from "../../text/suggest.ts";
import { name } from "./fields.ts";
import { type Form, writtenAs } from "./json_schema.ts";

/** A rule across the settings of one section. A setting that has a mistake of its own is absent. */
export type CrossCheck<Settings> = (
  settings: Partial<Settings>,
  complain: (key: string, message: string) => void,
  given: Record<string, unknown>,
) => void;

// Zod's own objects stop checking across settings at the first mistake; users are owed them all.
function parseInto<Value>(
  context: z.RefinementCtx,
  steps: (string | number)[],
  schema: z.ZodType<Value>,
  input: unknown,
): { data: Value } | undefined {
  const result = schema.safeParse(input);
  if (result.success) return result;
  for (const issue of result.error.issues) {
    context.addIssue({ ...issue, path: [...steps, ...issue.path] } as z.core.$ZodRawIssue);
  }
}

function mapping<Value>(
  form: Form,
  read: (given: Record<string, unknown>, context: z.RefinementCtx) => Value,
): z.ZodType<Value> {
  return writtenAs(
    form,
    z.unknown().transform((input, context) => {
      const given = input ?? {};
      if (isMapping(given)) return read(given, context);
      const found = Array.isArray(given) ? "a list" : "one value";
      context.addIssue({
        code: "custom",
        message: `this is ${found}. Give indented lines of the form "key: value".`,
      });
      return z.NEVER;
    }),
  );
}

function blameKey(context: z.RefinementCtx, key: string, message: string): void {
  context.addIssue({ code: "custom", path: [key], message, params: { atKey: true } });
}

/** A group of settings with fixed keys. An unknown key gets the nearest known one as a suggestion. */
export function section<Shape extends Record<string, z.ZodType>>(
  shape: Shape,
  crossCheck?: CrossCheck<z.output<z.ZodObject<Shape>>>,
): z.ZodType<z.output<z.ZodObject<Shape>>> {
  const keys = Object.keys(shape);
  const form: Form = (of) => {
    const required = keys.filter((key) => !shape[key].safeParse(undefined).success);
    return {
      ...required.length > 0 ? { type: "object", required } : { type: ["object", "null"] },
      properties: Object.fromEntries(keys.map((key) => [key, of(shape[key])])),
      additionalProperties: false,
    };
  };
  // Keys that may be left out and have no default. In a long tag list, that is most of the work.
  const needless = new Set<string>();
  return mapping(form, (given, context) => {
    const settings: Record<string, unknown> = {};
    const strangers = Object.keys(given).filter((key) => !keys.includes(key));
    for (const key of strangers) {
      blameKey(context, key, `there is no setting ${show(key)}. ${didYouMean(key, keys)}`);
    }
    const misspelt = strangers.map((key) => nearest(key, keys));
    for (const key of keys) {
      const isAbsent = given[key] === undefined;
      if (isAbsent && (needless.has(key) || misspelt.includes(key))) continue;
      const parsed = parseInto(context, [key], shape[key], given[key]);
      if (parsed?.data !== undefined) settings[key] = parsed.data;
      else if (parsed && isAbsent) needless.add(key);
    }
    const checked = settings as z.output<z.ZodObject<Shape>>;
    crossCheck?.(
      checked,
      (key, message) => context.addIssue({ code: "custom", path: [key], message }),
      given,
    );
    return checked;
  });
}

/** Things that the user names, at most `limit` of them. `sharedAs` names one in the JSON Schema. */
export function named<Value>(
  schema: z.ZodType<Value>,
  limit: number,
  sharedAs?: string,
): z.ZodType<Map<string, Value>> {
  const form: Form = (of) => ({
    type: ["object", "null"],
    maxProperties: limit,
    propertyNames: { pattern: "^[^/]+$" },
    additionalProperties: of(schema, sharedAs),
  });
  return mapping(form, (given, context) => {
    const found = new Map<string, Value>();
    const entries = Object.entries(given);
    if (entries.length > limit) {
      context.addIssue({
        code: "custom",
        message: `there are ${entries.length}, and the limit is ${limit}.`,
      });
      return found;
    }
    for (const [key, input] of entries) {
      const badName = name.safeParse(key).error?.issues[0].message;
      if (badName) blameKey(context, key, badName);
      const parsed = parseInto(context, [key], schema, input);
      if (parsed) found.set(key, parsed.data);
    }
    return found;
  });
}

/** A list of at most `limit` entries. */
export function list<Value>(schema: z.ZodType<Value>, limit: number): z.ZodType<Value[]> {
  const entries = z.array(schema, 'this is not a list. Begin each entry with "- ".')
    .max(limit, `the limit is ${limit} entries.`);
  return writtenAs(
    (of) => ({ type: ["array", "null"], maxItems: limit, items: of(schema) }),
    z.preprocess((input) => input ?? [], entries),
  );
}

/** A setting with several forms. Only the one that `choose` picks speaks of mistakes. */
export function either<Value>(
  form: Form,
  choose: (input: unknown) => z.ZodType<Value>,
): z.ZodType<Value> {
  return writtenAs(
    form,
    z.unknown().transform((input, context) =>
      parseInto(context, [], choose(input), input)?.data as Value
    ),
  );
}

/** A section that can also be written as the value of its setting `key` alone. */
export function shortFor<Value>(key: string, schema: z.ZodType<Value>): z.ZodType<Value> {
  const form: Form = (of) => {
    const long = of(schema);
    return { anyOf: [(long.properties as Record<string, unknown>)[key], long] };
  };
  return writtenAs(
    form,
    z.preprocess((input) => isMapping(input) ? input : { [key]: input }, schema),
  );
}
