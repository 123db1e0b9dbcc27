// From bytes to rows of cells, each with the line that an editor shows.
import Papa from "papaparse";
import { decodeText } from "../../text/decode.ts";
import { type Findings, Unreadable } from "./findings.ts";

const MAX_BYTES = 64 * 1024 * 1024;
const MAX_LINES = 1_000_000;
const MAX_LINE_LENGTH = 1_000_000;
/** How a ZIP file, such as an .xlsx, and an old .xls begin. */
const WORKBOOK_SIGNATURES = ["504b0304", "d0cf11e0"];

/** A row that is not empty. */
export interface Row {
  line: number;
  /** Later than `line` if a quoted cell holds line breaks. */
  lastLine: number;
  /** Trimmed. */
  cells: string[];
  hasBadQuotes: boolean;
}

/** The rows below a header. */
export interface Table {
  separator: string;
  header: Row;
  rows: Row[];
}

interface Step {
  data: string[];
  errors: unknown[];
  meta: { cursor: number };
}

/** The text of a file in UTF-8, UTF-16 or Windows-1252. */
export function textOf(bytes: Uint8Array, findings: Findings): string {
  if (bytes.length > MAX_BYTES) {
    throw new Unreadable(1, `the file is over the limit of ${MAX_BYTES} bytes. Split it.`);
  }
  if (WORKBOOK_SIGNATURES.includes(bytes.subarray(0, 4).toHex())) {
    throw new Unreadable(1, "this is a workbook or an archive. Save the sheet as CSV.");
  }
  const { text, unreadableAt } = decodeText(bytes);
  checkLines(text);
  // DOS programs end a file with Ctrl-Z, and a second save can add a second byte-order mark.
  // deno-lint-ignore no-control-regex
  const tidy = (whole: string): string => whole.replace(/^\ufeff+|\x1a\n?$/g, "");
  if (unreadableAt === undefined) return tidy(text);

  const line = 1 + lineBreaks(text, 0, unreadableAt);
  // A pair such as "ß“" can be valid UTF-8 by chance, but hardly one of these.
  const isUnicode = bytes.includes(0) || bytes[0] === 0xef || /[\u00a0-\u00ff]/.test(text);
  if (isUnicode) {
    throw new Unreadable(line, "the text is damaged, or mixes encodings. Save it as CSV UTF-8.");
  }
  findings.note(
    line,
    "the file is not Unicode, and is read as Windows-1252. If names or units look wrong, save it as CSV UTF-8.",
  );
  return tidy(new TextDecoder("windows-1252").decode(bytes).replace(/\r\n?/g, "\n"));
}

function checkLines(text: string): void {
  for (let line = 1, start = 0; start < text.length; line++) {
    const next = text.indexOf("\n", start) + 1 || text.length + 1;
    if (line > MAX_LINES) {
      throw new Unreadable(line, `the file is over the limit of ${MAX_LINES} lines. Split it.`);
    }
    if (next - start - 1 > MAX_LINE_LENGTH) {
      throw new Unreadable(line, `the line is over the limit of ${MAX_LINE_LENGTH} characters.`);
    }
    start = next;
  }
}

function lineBreaks(text: string, from: number, to: number): number {
  let count = 0;
  for (let at = from; at < to; at++) if (text[at] === "\n") count++;
  return count;
}

/** The rows of `text`, whose first line has the number `line`. */
export function rowsOf(text: string, separator: string, line = 1): Row[] {
  const rows: Row[] = [];
  let start = 0;
  Papa.parse(text, {
    delimiter: separator,
    newline: "\n",
    step({ data, errors, meta: { cursor } }: Step) {
      // To the parser, quotes after a space are part of the cell.
      const cells = data.map((cell) => cell.replace(/^ +"([^"]*)" *$/, "$1").trim().normalize());
      const lastLine = line + lineBreaks(text, start, cursor - 1);
      if (cells.some(Boolean) || errors.length > 0) {
        rows.push({ line, lastLine, cells, hasBadQuotes: errors.length > 0 });
      }
      line = lastLine + 1;
      start = cursor;
    },
  });
  return rows;
}

/** The rows whose quotes are in order. A stray quote swallows the rows after it, so it is told. */
export function wellQuoted(rows: Row[], separator: string, findings: Findings): Row[] {
  return rows.filter(({ line, lastLine, cells, hasBadQuotes }) => {
    if (hasBadQuotes) {
      const lost = lastLine > line ? `, so nothing is read up to line ${lastLine}` : "";
      findings.mistake(line, `a quote is out of place${lost}. Close it, or double it.`);
    } else if (cells.some((cell) => cell.includes("\n") && cell.includes(separator))) {
      findings.note(line, `a quoted cell runs on to line ${lastLine}. These lines are one row.`);
    }
    return !hasBadQuotes;
  });
}

/** A heading, without its case, spaces and punctuation. */
export function keyOf(heading: string): string {
  return heading.toLowerCase().replace(/[\s_"-]/g, "");
}

/** Whether the row repeats the header, as where two lists were pasted together. */
export function repeats(header: Row, { cells }: Row): boolean {
  return header.cells.every((heading, at) => keyOf(heading) === keyOf(cells[at] ?? ""));
}

/** Rejoins `DB1,INT2` or `Grid[1,2]` at cell `at`. Neither first half is an address by itself. */
export function rejoinAddress(cells: string[], at: number): string[] {
  for (const count of [2, 3]) {
    const whole = cells.slice(at, at + count).join(",");
    const [, address] = /^"?(.*?)"?$/s.exec(whole)!;
    const isS7 = /^(DB ?\d+|P?[IEQA]|M),[A-Z_]+ ?\d+(\.\d+)*$/i.test(address);
    if (isS7 || /^[^,]*\[\d+(,\d+)+\][^,]*$/.test(address)) {
      return cells.toSpliced(at, count, address);
    }
  }
  return cells;
}
