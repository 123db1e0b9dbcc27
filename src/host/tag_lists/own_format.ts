// Gantry's own CSV: a name, and the keys of a tag in the gateway file.
import { show } from "../../../actors/errors.ts";
import { didYouMean } from "../../text/suggest.ts";
import type { Findings } from "./findings.ts";
import { type DecimalMark, markShownBy, readingsOf, readWith } from "./numbers.ts";
import { keyOf, rejoinAddress, repeats, type Row, type Table } from "./table.ts";

const SCALING = ["scale", "offset", "rawMin", "rawMax", "scaledMin", "scaledMax"];
const NUMBERS = ["min", "max", "deadband", ...SCALING];
const DURATIONS = ["poll", "heartbeat"];
const IGNORED = ["comment", "description"];

/** The columns that only this format has. */
export const OWN_SETTINGS = ["writable", "unit", ...NUMBERS, ...DURATIONS];

const COLUMNS = ["name", "address", "type", ...OWN_SETTINGS, ...IGNORED];
const BY_KEY = new Map(COLUMNS.map((column) => [keyOf(column), column])).set("addr", "address");

type Columns = (string | undefined)[];
type Settings = Record<string, string>;

/** The column that a heading names. */
export function ownColumn(heading: string): string | undefined {
  return BY_KEY.get(keyOf(heading));
}

/** Reads the rows of a list in Gantry's own format. */
export function readOwnFormat(table: Table, driver: "s7" | "logix", findings: Findings): void {
  const columns = columnsOf(table.header, driver, findings);
  if (!columns) return;
  const rows = table.rows.flatMap((row) => {
    const settings = settingsOf(row, columns, table, findings);
    return settings ? [{ line: row.line, settings }] : [];
  });
  const mark = markShownBy(
    rows.flatMap(({ settings }) => numbersIn(settings).map(({ number }) => number)),
  );
  for (const { line, settings: { name = "", ...settings } } of rows) {
    if (!giveDecimalPoints(settings, mark, line, findings)) continue;
    if (settings.writable) settings.writable = truthOf(settings.writable);
    if (driver === "logix") settings.address ??= name;
    findings.tag(line, name, settings);
  }
}

function columnsOf({ line, cells }: Row, driver: string, findings: Findings): Columns | undefined {
  const columns = cells.map(ownColumn);
  const mistakes = cells.flatMap((heading, at) => {
    const column = columns[at];
    if (!column) {
      return heading ? `${show(heading)} is not a column. ${didYouMean(heading, COLUMNS)}` : [];
    }
    const isSecond = columns.indexOf(column) < at && !IGNORED.includes(column);
    return isSecond ? `the column ${column} is there twice. Remove one.` : [];
  });
  for (const needed of driver === "s7" ? ["name", "address"] : ["name"]) {
    if (!columns.includes(needed)) mistakes.push(`the column ${needed} is missing. Add it.`);
  }
  for (const message of mistakes) findings.mistake(line, message);
  return mistakes.length > 0 ? undefined : columns;
}

function settingsOf(
  row: Row,
  columns: Columns,
  { header, separator }: Table,
  findings: Findings,
): Settings | undefined {
  let { cells } = row;
  if (cells[0].startsWith("#") || repeats(header, row)) {
    findings.note(row.line, "the row is left out: it starts with #, or repeats the header.");
    return undefined;
  }
  const hasCommas = separator === ",";
  const addressAt = columns.indexOf(columns.includes("address") ? "address" : "name");
  if (hasCommas) cells = rejoinAddress(cells, addressAt);

  const stray = cells.find((cell, at) => cell && !columns[at]);
  // An unquoted 0,5 shifts the later cells, and may push only an empty one off the end.
  const mayBeShifted = hasCommas && cells.length > columns.length &&
    columns.some((column, at) =>
      NUMBERS.includes(column!) && /^[-+]?\d+,\d+(\.\d+)?$/.test(`${cells[at]},${cells[at + 1]}`)
    );
  if (stray || mayBeShifted) {
    const found = stray ? `${show(stray)} is under no heading` : "the row has too many cells";
    findings.mistake(row.line, `${found}. Put quotes around a cell that holds ${show(separator)}.`);
    return undefined;
  }
  return Object.fromEntries(
    columns.flatMap((column, at) =>
      column && cells[at] && !IGNORED.includes(column) ? [[column, cells[at]]] : []
    ),
  );
}

function numbersIn(settings: Settings): { key: string; number: string; unit: string }[] {
  return Object.entries(settings).flatMap(([key, text]) => {
    if (NUMBERS.includes(key)) return { key, number: text, unit: "" };
    const parts = DURATIONS.includes(key) && /^(.{0,63}\d)\s?([a-z]+)$/.exec(text);
    return parts ? { key, number: parts[1], unit: parts[2] } : [];
  });
}

/** Rewrites the numbers in place, and says whether all were clear. Other text stays as it is. */
function giveDecimalPoints(
  settings: Settings,
  mark: DecimalMark | undefined,
  line: number,
  findings: Findings,
): boolean {
  let isClear = true;
  for (const { key, number, unit } of numbersIn(settings)) {
    const readings = readingsOf(number);
    if (readings.length === 1) settings[key] = readings[0] + unit;
    if (readings.length < 2) continue;
    if (mark) {
      settings[key] = readWith(mark, number) + unit;
      if (settings[key] === number + unit) continue;
      const why = `the file's other numbers have decimal ${mark === "." ? "points" : "commas"}`;
      findings.note(line, `${key}: ${number} is read as ${settings[key]}, since ${why}.`);
    } else {
      isClear = false;
      findings.mistake(
        line,
        `${key}: ${number} can be read in two ways. Write ${number.replace(/[.,]/, "")}${unit} ` +
          `if it is a whole number, or ${number}0${unit} if it has a fraction.`,
      );
    }
  }
  return isClear;
}

// Excel writes TRUE and FALSE in the language of its user.
function truthOf(text: string): string {
  if (/^(true|yes|1|wahr|ja|vrai|verdadero|vero)$/i.test(text)) return "true";
  return /^(false|no|0|falsch|nein|faux|falso)$/i.test(text) ? "false" : text;
}
