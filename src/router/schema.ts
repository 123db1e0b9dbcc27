import { GantryError, show } from "../../actors/errors.ts";
import { code } from "../../actors/vsoa/status.ts";
import type { VppMiddleware } from "./types.ts";

// A refusal must fit in a packet, however much is wrong with the request.
const MAX_ISSUES = 10;
const MAX_ISSUE_LENGTH = 300;

/** One thing that a schema found wrong. */
export interface SchemaIssue {
  /** What is wrong. */
  readonly message: string;
  /** Where in the value. */
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

/** A schema's verdict. */
export type SchemaResult<Output> =
  | { readonly value: Output; readonly issues?: undefined }
  | { readonly issues: readonly SchemaIssue[] };

/** The part of Standard Schema, version 1, that the router uses. Zod's schemas are such. */
export interface StandardSchema<Output = unknown> {
  /** The standard's own property. */
  readonly "~standard": {
    readonly version: 1;
    readonly validate: (value: unknown) => SchemaResult<Output> | Promise<SchemaResult<Output>>;
  };
}

/** The schemas of one route. */
export interface RouteSchemas<Params = unknown, Param = unknown> {
  /** For the `:name` parts of the URL, as an object of strings. */
  params?: StandardSchema<Params>;
  /** For `payload.param`. */
  param?: StandardSchema<Param>;
}

function isSchema(value: unknown): value is StandardSchema {
  return typeof (value as StandardSchema | undefined)?.["~standard"]?.validate === "function";
}

/** The handlers that enforce `given`, or undefined if it is not meant as a schema. */
export function validatorsFor(given: unknown): VppMiddleware[] | undefined {
  if (isSchema(given)) return [validator("param", given)];
  if (typeof given !== "object" || given === null) return undefined;
  const entries = Object.entries(given);
  // A misspelt key must not leave a route unchecked.
  const wrong = entries.find(([key, value]) => !/^params?$/.test(key) || !isSchema(value));
  if (wrong || entries.length === 0) {
    throw new GantryError(
      "INVALID_ARGUMENT",
      "a route takes a Standard Schema, or an object with one in param, params or both; " +
        (wrong ? `${show(wrong[0])} is no such entry` : "this object has neither"),
    );
  }
  return entries.map(([key, schema]) => validator(key as "param" | "params", schema));
}

function validator(field: "param" | "params", schema: StandardSchema): VppMiddleware {
  return (req, res, next) => {
    const judge = (result: SchemaResult<unknown>): void => {
      if (result.issues) {
        res.reply({ error: reasonOf(field, result.issues) }, code.ARGUMENTS);
      } else {
        Object.assign(req, { [field]: result.value });
        next();
      }
    };
    // Not awaited unless it must be, so that checked and unchecked calls keep their order.
    const result = schema["~standard"].validate(req[field]);
    return result instanceof Promise ? result.then(judge) : judge(result);
  };
}

function reasonOf(field: string, issues: readonly SchemaIssue[]): string {
  const reasons = issues.slice(0, MAX_ISSUES).map(({ message, path = [] }) => {
    const keys = Array.from(path, (part) => String(typeof part === "object" ? part.key : part));
    return `${[field, ...keys].join(".")}: ${message}`.slice(0, MAX_ISSUE_LENGTH);
  });
  if (issues.length > MAX_ISSUES) reasons.push(`and ${issues.length - MAX_ISSUES} more`);
  return reasons.join("; ");
}
