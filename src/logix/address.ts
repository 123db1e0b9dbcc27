import { show } from "../../actors/errors.ts";
import { PlcError } from "../../actors/plc/driver.ts";

/** A tag's name, then member names and lists of indexes. */
export type Steps = (string | number[])[];

/** An address, taken apart. Only the controller knows whether it exists. */
interface TagPath {
  /** The program's name, for a tag of program scope. */
  program?: string;
  steps: Steps;
  /** One bit of an integer. */
  bit?: number;
  /** How many elements a slice has. */
  count?: number;
}

/** The most elements that one request can name. */
export const MAX_ELEMENTS = 65_535;

const MAX_LENGTH = 255;
const MAX_INDEX = 0xffff_ffff;
const NAME = String.raw`[a-z_]\w*`;
const INDEXES = String.raw`(?:\[ *\d+ *(?:, *\d+ *)*\])?`;
// The tags of I/O modules have colons: Local:1:I.
const ADDRESS = new RegExp(
  String.raw`^(?:Program:(?<program>${NAME})\.)?` +
    String.raw`(?<steps>(?!Program:)${NAME}(?::\w+)*${INDEXES}(?:\.${NAME}${INDEXES})*)` +
    String.raw`(?:\.(?<bit>\d+)|\{(?<count>\d+)\})?$`,
  "i",
);

/** Takes an address such as `Program:Main.Motors[2].Status.5` apart, or throws `INVALID_ADDRESS`. */
export function parseTagPath(text: string): TagPath {
  const invalid = (advice: string): PlcError =>
    new PlcError("INVALID_ADDRESS", `${show(text)} is not a Logix address. ${advice}`);
  if (typeof text !== "string") throw invalid("Give the tag's name as text");
  if (text.length > MAX_LENGTH) throw invalid(`The limit is ${MAX_LENGTH} characters`);
  const parts = ADDRESS.exec(text.trim())?.groups;
  if (!parts) throw invalid(adviceOn(text));

  const steps = parts.steps.match(/\[.*?\]|[\w:]+/g)!.map((step) =>
    step.startsWith("[") ? step.slice(1, -1).split(",").map(Number) : step
  );
  if (steps.some((step) => typeof step !== "string" && step.length > 3)) {
    throw invalid("An array has at most three dimensions");
  }
  if (steps.flat().some((index) => typeof index === "number" && index > MAX_INDEX)) {
    throw invalid(`An index is at most ${MAX_INDEX}`);
  }
  const path: TagPath = parts.program ? { program: parts.program, steps } : { steps };
  if (parts.bit) path.bit = Number(parts.bit);
  if (parts.count) path.count = Number(parts.count);
  if ((path.bit ?? 0) > 63) throw invalid("Bits are numbered from 0 to 63");
  if (path.count === 0 || (path.count ?? 1) > MAX_ELEMENTS) {
    throw invalid(`A slice has from 1 to ${MAX_ELEMENTS} elements`);
  }
  return path;
}

/** Steps as Studio 5000 spells them. */
export function formatSteps(steps: Steps): string {
  return steps.map((step, index) =>
    typeof step === "string" ? `${index > 0 ? "." : ""}${step}` : `[${step.join(",")}]`
  ).join("");
}

function adviceOn(text: string): string {
  const mended = text.trim()
    .replace(/^\\(?=\w+\.)/, "Program:")
    .replace(/^(Program:\w+):/i, "$1.")
    .replace(/\s*([.:[\]{}])\s*/g, "$1")
    .replace(/\(([\d, ]+)\)/g, "[$1]")
    .replaceAll("][", ",")
    .replace(/\/(\d+)$/, ".$1")
    .replace(/\.+/g, ".")
    .replace(/\.$/, "")
    .replace(/(?<=\w)[ -]+(?=[a-z])/gi, "_");
  return ADDRESS.test(mended)
    ? `Did you mean ${mended}?`
    : "Write it like Speed, Motor.Amps, Grid[1,2], Status.5, Levels[0]{10} or Program:Main.Step";
}
