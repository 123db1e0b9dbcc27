// Zod's own export sees nothing but transforms in our settings. So each kind of setting says here
// how it is written, and the rest is read from the validator: keys, descriptions and defaults.
import * as z from "zod";

/** A JSON Schema of draft 7, which is what editors know best. */
export type JsonSchema = Record<string, unknown>;

/** Says how a setting is written, given the means to say so of its parts. */
export type Form = (of: (part: z.ZodType, sharedAs?: string) => JsonSchema) => JsonSchema;

const forms = new WeakMap<z.core.$ZodType, Form>();

const VARIABLE = {
  description: "An environment variable: ${NAME} or ${NAME:-default}.",
  type: "string",
  pattern: String.raw`\$\{[A-Za-z_]\w*(:-[^}]*)?\}`,
};

/** Notes how `schema` is written in a file, and returns it. */
export function writtenAs<Schema extends z.ZodType>(form: Form, schema: Schema): Schema {
  forms.set(schema, form);
  return schema;
}

/** One of `choices`, or text with a variable in it, whose value an editor cannot know. */
export function orVariable(...choices: JsonSchema[]): JsonSchema {
  return { anyOf: [...choices, { $ref: "#/definitions/variable" }] };
}

/** Text that is one of `words` in any letter case. JSON Schema has no flag for that. */
export function inAnyCase(...words: string[]): JsonSchema {
  const spelt = words.join("|").replace(/[a-z]/g, (letter) => `[${letter}${letter.toUpperCase()}]`);
  return { type: "string", pattern: `^(${spelt})$` };
}

/** The JSON Schema of the files that `root` checks. Rules across settings are not in it. */
export function jsonSchemaOf(root: z.ZodType): JsonSchema {
  const definitions: Record<string, JsonSchema> = { variable: VARIABLE };

  function of(schema: z.ZodType, sharedAs?: string): JsonSchema {
    if (sharedAs === undefined) return { ...schema.meta(), ...formOf(schema) };
    definitions[sharedAs] ??= of(schema);
    return { $ref: `#/definitions/${sharedAs}` };
  }

  function formOf(schema: z.core.$ZodType): JsonSchema {
    const form = forms.get(schema);
    if (form) return form(of);
    // Describing or refining a schema makes a copy of it.
    if (schema._zod.parent) return formOf(schema._zod.parent);
    if (schema instanceof z.ZodOptional) return of(schema.unwrap() as z.ZodType);
    if (schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault) {
      return { default: schema.def.defaultValue, ...of(schema.unwrap() as z.ZodType) };
    }
    if (schema instanceof z.ZodPipe) return of(schema.in as z.ZodType);
    throw new TypeError(`A setting of the kind ${schema._zod.def.type} needs writtenAs`);
  }

  return { $schema: "http://json-schema.org/draft-07/schema#", ...of(root), definitions };
}
