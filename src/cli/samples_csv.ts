import Papa from "papaparse";
import type { Row } from "../database/model.ts";
import { sampleOfRow } from "../host/record/history.ts";

const HEADER = ["time", "gateway", "plc", "tag", "value", "quality", "error"];
const LINES_PER_PIECE = 1_000;

/** Recorded rows as CSV for a spreadsheet, in pieces. With semicolons go decimal commas. */
export async function* samplesCsv(
  rows: AsyncIterable<Row>,
  delimiter: "," | ";",
): AsyncGenerator<string> {
  const textOf = (lines: string[][]): string => `${Papa.unparse(lines, { delimiter })}\r\n`;
  // Without the mark, Excel takes UTF-8 for the local code page.
  yield "\ufeff";
  const lines = [HEADER];
  for await (const row of rows) {
    lines.push(lineOf(row, delimiter));
    if (lines.length === LINES_PER_PIECE) yield textOf(lines.splice(0));
  }
  if (lines.length > 0) yield textOf(lines);
}

function lineOf(row: Row, delimiter: string): string[] {
  const { time, value, quality, error = "" } = sampleOfRow(row);
  const names = [row.gateway, row.plc, row.tag].map((name) => inert(String(name)));
  return [time, ...names, cellOf(value, delimiter), quality, inert(error)];
}

function cellOf(value: unknown, delimiter: string): string {
  if (value === null) return "";
  if (typeof value === "string") return inert(value);
  const json = JSON.stringify(value);
  if (typeof value === "number") return delimiter === ";" ? json.replace(".", ",") : json;
  // A list such as [1,-2] holds only numbers, which are harmless.
  return json.includes('"') ? inert(json) : json;
}

/** Text that no spreadsheet takes for a formula, also if it splits the line at another separator. */
function inert(text: string): string {
  return text.replace(/(^|[,;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'");
}
