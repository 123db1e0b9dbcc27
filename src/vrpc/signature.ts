import { GantryError, messageOf, show } from "../../actors/errors.ts";

/** One parameter. It is required unless it is `optional` or has a `default`. */
export interface Parameter {
  /** Names it in errors and to clients. */
  name: string;
  /** `string`, `number`, `integer`, `boolean`, `array`, `object`, `function`, or a custom type. */
  type?: string;
  /** What it means. */
  description?: string;
  /** Whether a caller may leave it out. */
  optional?: boolean;
  /** What is passed when a caller leaves it out. */
  default?: unknown;
}

/** One way to call a function. */
export interface Signature {
  /** What the function does. */
  description?: string;
  /** If given, arguments are checked against them before the function runs. */
  params?: Parameter[];
  /** What it gives back. */
  returns?: { type?: string; description?: string };
}

/** Makes each custom type out of its JSON, or throws. */
export type CustomTypes = Record<string, (json: unknown) => unknown>;

const BUILT_IN = new Map<string, (value: unknown) => boolean>([
  ["string", (value) => typeof value === "string"],
  ["number", Number.isFinite],
  ["integer", Number.isSafeInteger],
  ["boolean", (value) => typeof value === "boolean"],
  ["array", Array.isArray],
  ["object", (value) => typeof value === "object" && value !== null && !Array.isArray(value)],
  ["function", (value) => typeof value === "function"],
]);

const isOptional = (param: Parameter): boolean => param.optional || param.default !== undefined;

/** Throws if a signature names a type that is not known. */
export function checkTypes(where: string, { params = [] }: Signature, types: CustomTypes): void {
  for (const { name, type } of params) {
    if (type === undefined || BUILT_IN.has(type) || Object.hasOwn(types, type)) continue;
    throw new GantryError(
      "INVALID_OPTION",
      `${name} of ${where} has the unknown type ${show(type)}: add it to \`types\``,
    );
  }
}

/** The arguments as the first overload that fits takes them, with defaults and custom types. */
export function bind(
  where: string,
  overloads: Signature[],
  types: CustomTypes,
  args: unknown[],
): unknown[] {
  if (overloads.length === 0) return args;
  const problems = new Set<string>();
  for (const { params } of overloads) {
    try {
      if (!params) return args;
      if (args.length > params.length) {
        throw new Error(`it takes at most ${params.length} arguments`);
      }
      return params.map((param, index) => convert(param, args[index], types));
    } catch (error) {
      problems.add(messageOf(error));
    }
  }
  throw new GantryError("BAD_ARGUMENTS", `${where}: ${[...problems].join(", or ")}`);
}

function convert(param: Parameter, value: unknown, types: CustomTypes): unknown {
  const { name, type } = param;
  if (value === undefined && !isOptional(param)) throw new Error(`${name} is required`);
  // JSON turns an argument that was skipped into null.
  if ((value === undefined || value === null) && isOptional(param)) {
    const fallback = param.default;
    const isPlain = Array.isArray(fallback) || fallback?.constructor === Object;
    return isPlain ? structuredClone(fallback) : fallback;
  }
  if (type === undefined || BUILT_IN.get(type)?.(value)) return value;
  if (BUILT_IN.has(type)) throw new Error(`${name} must be of type ${type}`);
  try {
    return types[type](value);
  } catch (cause) {
    throw new Error(`${name} must be of type ${type} (${messageOf(cause)})`, { cause });
  }
}

/** A signature as class info carries it. */
export function metaOf({ description = "", params = [], returns }: Signature): object {
  return {
    description,
    params: params.map((param) => ({
      name: param.name,
      optional: isOptional(param),
      description: param.description ?? "",
      type: param.type,
      defaultValue: param.default,
    })),
    ret: returns ?? null,
  };
}
