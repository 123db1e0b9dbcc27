import { GantryError, show } from "../../actors/errors.ts";
import { isPattern, MAX_PATTERN_LENGTH, MAX_PATTERN_LEVELS } from "../../actors/vsoa/urls.ts";

type NamesIn<Path extends string> = Path extends `${infer Head}/${infer Rest}`
  ? NamesIn<Head> | NamesIn<Rest>
  : Path extends `:${infer Name}` ? Name
  : never;

/** The parameters of a path: `{ id: string }` for `/users/:id`. */
export type PathParams<Path extends string> = string extends Path
  ? Record<string, string | undefined>
  : { [Name in NamesIn<Path>]: string };

/** A path, taken apart. */
export interface Pattern {
  /** The text between its slashes. */
  levels: string[];
  /** Whether it ends in a slash, and so takes all that lies under it. */
  open: boolean;
}

/** Whether a level of a pattern stands for a parameter. */
export const isParameter = (level: string): boolean => level.startsWith(":");

/** Takes a path apart, and throws if it is none. */
export function parsePath(path: unknown): Pattern {
  const refuse = (rule: string): never => {
    throw new GantryError("INVALID_ARGUMENT", `${show(path)} is no path for a router: ${rule}`);
  };
  if (!isPattern(path)) {
    return refuse(
      `begin it with "/", and keep to ${MAX_PATTERN_LEVELS} levels and ${MAX_PATTERN_LENGTH} characters`,
    );
  }
  const levels = path.split("/").slice(1);
  const open = levels.at(-1) === "";
  if (open) levels.pop();
  if (levels.includes("")) refuse("remove the doubled slash");
  const names = levels.filter(isParameter);
  if (names.some((name) => !/^:[A-Za-z_]\w*$/.test(name))) {
    refuse("name each parameter with letters, digits and _, as in /:tank_1");
  }
  if (new Set(names).size < names.length) refuse("give each parameter its own name");
  return { levels, open };
}

/** The parameters, if `levels` stand in `url` from the index `from` on. */
export function matchLevels(
  levels: string[],
  url: string[],
  from: number,
): Record<string, string> | undefined {
  const fits = levels.every((level, at) =>
    isParameter(level) ? url[from + at] : url[from + at] === level
  );
  if (!fits) return undefined;
  return Object.fromEntries(
    levels.flatMap((level, at) => isParameter(level) ? [[level.slice(1), url[from + at]]] : []),
  );
}

/** Sorts higher for a closer match: exact before open, then longer, then text before parameter. */
export function rankOf({ levels, open }: Pattern): string {
  const kinds = levels.map((level) => isParameter(level) ? 0 : 1).join("");
  return `${open ? 0 : 1}${String.fromCharCode(levels.length)}${kinds}`;
}
