// Tells a tag list's format and separator from its first lines, and hands it to that reader.
import { show } from "../../../actors/errors.ts";
import { Findings, type TagList, Unreadable } from "./findings.ts";
import { OWN_SETTINGS, ownColumn, readOwnFormat } from "./own_format.ts";
import { isNodeRedRow, isTiaHeader, readNodeRed, readTia } from "./s7_exports.ts";
import {
  isStudioHeader,
  isStudioPreamble,
  readStudio,
  withoutEscapedQuotes,
} from "./studio_5000.ts";
import { type Row, rowsOf, textOf, wellQuoted } from "./table.ts";

const SEPARATORS = [";", "\t", ","];
/** Excel's way to name the separator on the first line: `sep=;`. */
const SEPARATOR_HINT = /^"?sep=([^\n"\w])"?[,;\t ]*$/im;
const HEADER_WITHIN = 50;
const EXPORTS = {
  studio: { name: "a Studio 5000 export", driver: "logix" },
  tia: { name: "a TIA Portal tag table", driver: "s7" },
  nodeRed: { name: "a Node-RED S7 export", driver: "s7" },
};

interface Layout {
  format: "own" | keyof typeof EXPORTS;
  separator: string;
  /** The header, or the first row of a format that has none. */
  first: Row;
}

/** Reads a tag list in any known format. What is wrong with the file is returned, not thrown. */
export function readTagList(bytes: Uint8Array, driver: "s7" | "logix"): TagList {
  const findings = new Findings();
  try {
    read(textOf(bytes, findings), driver, findings);
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
    findings.mistake(error.line, error.message);
  }
  return findings.result();
}

function read(whole: string, driver: "s7" | "logix", findings: Findings): void {
  const [hint = "", declared] = SEPARATOR_HINT.exec(whole.split("\n", 1)[0]) ?? [];
  const text = whole.slice(hint.length);
  if (!text.trim()) return;
  const head = text.split("\n", HEADER_WITHIN);
  const { format, separator, first } = layoutOf(head, declared ? [declared] : SEPARATORS);
  if (format !== "own" && EXPORTS[format].driver !== driver) {
    const { name, driver: needed } = EXPORTS[format];
    throw new Unreadable(first.line, `this is ${name}, which needs driver: ${needed}.`);
  }
  const rowsFrom = (body: string, line: number): Row[] =>
    wellQuoted(rowsOf(body, separator, line), separator, findings);
  if (format === "nodeRed") return readNodeRed(rowsFrom(text, 1), separator, findings);

  const above = head.slice(0, first.line - 1);
  for (const { line, cells } of lineByLine(above, separator)) {
    if (format === "studio" && isStudioPreamble(cells)) continue;
    findings.note(line, `${show(above[line - 1])} is left out: it is above the header.`);
  }
  const body = text.slice(head.slice(0, first.line).join("\n").length + 1);
  const rows = rowsFrom(format === "studio" ? withoutEscapedQuotes(body) : body, first.line + 1);
  const table = { header: first, separator, rows };
  if (format === "own") return readOwnFormat(table, driver, findings);

  refuseOwnSettings(first, EXPORTS[format].name, findings);
  if (format === "tia") readTia(table, findings);
  else readStudio(table, findings);
}

// To ignore a scale that someone added to an export would show wrong values as good.
function refuseOwnSettings({ line, cells }: Row, exportName: string, findings: Findings): void {
  for (const heading of cells.filter((cell) => OWN_SETTINGS.includes(ownColumn(cell)!))) {
    findings.mistake(
      line,
      `the column ${show(heading)} is not read in ${exportName}. ` +
        "Remove it, or use the headings name, address and type, and drop the export's other columns.",
    );
  }
}

// One at a time, so that a stray quote in a title cannot hide the header.
function lineByLine(lines: string[], separator: string): Row[] {
  return lines.flatMap((line, at) => rowsOf(line, separator, at + 1));
}

function layoutOf(head: string[], separators: string[]): Layout {
  const lines = separators
    .flatMap((separator) => lineByLine(head, separator).map((first) => ({ separator, first })))
    .sort((a, b) => a.first.line - b.first.line);
  // From the surest sign to the weakest.
  const signs: [Layout["format"], (cells: string[], separator: string) => boolean][] = [
    ["studio", isStudioHeader],
    ["tia", isTiaHeader],
    ["own", (cells) => hasKeyColumn(cells) && cells.filter(ownColumn).length > 1],
    ["nodeRed", isNodeRedRow],
    ["own", hasKeyColumn],
  ];
  for (const [format, fits] of signs) {
    const found = lines.find(({ first, separator }) => fits(first.cells, separator));
    if (found) return { format, ...found };
  }
  throw new Unreadable(
    1,
    `there is no header in the first ${HEADER_WITHIN} lines. Start with one such as name,address, ` +
      "or give an export of Node-RED, TIA Portal or Studio 5000.",
  );
}

function hasKeyColumn(cells: string[]): boolean {
  return cells.map(ownColumn).some((column) => column === "name" || column === "address");
}
