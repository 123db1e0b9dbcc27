import { GantryError } from "../../../actors/errors.ts";
import { printable } from "../../text/printable.ts";

/** The way to a setting, such as `["plcs", "press", "port"]`. */
export type Path = readonly (string | number)[];

/** Something wrong with a setting, before its place in a file is known. */
export interface Finding {
  path: Path;
  message: string;
  /** Whether the key is at fault, and not its value. */
  atKey?: boolean;
  /** Where it is, if that is in another file, such as a tag list. */
  place?: Omit<Mistake, "message">;
}

/** Where settings are read, and what reading them turns up beside mistakes. */
export interface Surroundings {
  /** What paths are relative to. */
  folder: string;
  /** The tag lists that were read. */
  files: string[];
  /** What the user should know, such as rows of a tag list that were left out. */
  notes: Mistake[];
}

/** One mistake in a gateway's settings. */
export interface Mistake {
  /** The file, if the settings came from one. */
  file?: string;
  /** The line in it, counted from 1. */
  line?: number;
  /** The column, counted from 1. */
  column?: number;
  /** What is wrong, and how to mend it. */
  message: string;
}

/** Every mistake in a gateway's settings. The message has one on each line. */
export class ConfigError extends GantryError<"INVALID_CONFIG"> {
  /** The mistakes, in the order of the file. */
  readonly mistakes: readonly Mistake[];

  /** Creates the error from its mistakes. */
  constructor(mistakes: readonly Mistake[]) {
    const sorted = mistakes.toSorted((a, b) =>
      (a.file ?? "").localeCompare(b.file ?? "") || (a.line ?? 0) - (b.line ?? 0) ||
      (a.column ?? 0) - (b.column ?? 0)
    );
    super("INVALID_CONFIG", sorted.map(formatMistake).join("\n"));
    this.mistakes = sorted;
  }
}

/** A finding's message, led by the setting that it is about. */
export function describeFinding({ path, message, atKey, place }: Finding): string {
  if (place) return message;
  const setting = (atKey ? path.slice(0, -1) : path)
    .map((step) => typeof step === "number" ? `[${step}]` : `.${step}`).join("").replace(/^\./, "");
  return setting ? `${setting}: ${message}` : message;
}

/** A mistake or a note as one line, led by its place. */
export function formatMistake({ file, line, column, message }: Mistake): string {
  const place = [file, line, column].filter((part) => part !== undefined).join(":");
  return printable(place ? `${place}: ${message}` : message);
}
