// The lists that S7 users already have: TIA Portal's tag tables and Node-RED's variables.
import { show } from "../../../actors/errors.ts";
import type { Findings } from "./findings.ts";
import { keyOf, rejoinAddress, repeats, type Row, type Table } from "./table.ts";

const TIA_HEADINGS = [
  ["name"],
  ["datatype", "datentyp"],
  ["logicaladdress", "logischeadresse", "address", "adresse"],
];
const ADDRESS = /^%?(DB\d+[,.][A-Z_]+\d|P?[IEQAM](,?[A-Z_]{1,8}\d|\d+\.\d))[\d.]*$/i;

function tiaColumns(headings: string[]): number[] {
  return TIA_HEADINGS.map((keys) => headings.findIndex((cell) => keys.includes(keyOf(cell))));
}

/** Whether these are the headings of a TIA Portal tag table, in English or German. */
export function isTiaHeader(headings: string[]): boolean {
  return !tiaColumns(headings).includes(-1);
}

/** Reads the rows of a TIA Portal tag table. */
export function readTia({ header, rows, separator }: Table, findings: Findings): void {
  const columns = tiaColumns(header.cells);
  for (const row of rows) {
    const cells = separator === "," ? rejoinAddress(row.cells, columns[2]) : row.cells;
    const [name, type, address] = columns.map((at) => cells[at] ?? "");
    const leaveOut = (why: string): void =>
      findings.note(row.line, `${show(name)} is left out: ${why}.`);
    if (repeats(header, row)) {
      findings.note(row.line, "the row is left out: it repeats the header.");
    } else if (!address || !type) {
      const missing = address ? "data type" : "address";
      findings.mistake(row.line, `${show(name)} has no ${missing}. Add it, or remove the row.`);
    } else if (/^%?[TCZ]\d+$/i.test(address)) {
      leaveOut("S5 timers and counters cannot be read");
    } else if (/^".+"$/.test(type)) {
      leaveOut(`the file does not give the members of its type ${show(type.slice(1, -1))}`);
    } else {
      findings.exportedTag(row.line, name, { address, type });
    }
  }
}

function nodeRedCells(cells: string[], separator: string): string[] {
  return separator === "," ? rejoinAddress(cells, 0) : cells;
}

/** Whether these cells are an S7 address and a name. */
export function isNodeRedRow(cells: string[], separator: string): boolean {
  const [address, name] = nodeRedCells(cells, separator);
  return name !== undefined && ADDRESS.test(address);
}

/** Reads the rows of a variable export of node-red-contrib-s7. */
export function readNodeRed(rows: Row[], separator: string, findings: Findings): void {
  for (const row of rows) {
    const [address, name, ...rest] = nodeRedCells(row.cells, separator);
    const isLoneText = !name && !rest.some(Boolean) && !ADDRESS.test(address.split(/[;\t ]/)[0]);
    if (row === rows[0] && isLoneText) {
      findings.note(row.line, `${show(address)} is left out as a title.`);
      continue;
    }
    if (!address || name === undefined || rest.some(Boolean)) {
      findings.mistake(
        row.line,
        "without a header, a row is an address and a name, as in DB1,REAL4;Speed. Mend it, or add a header.",
      );
      continue;
    }
    if (!name) {
      findings.note(row.line, `${show(address)} has no name, and is named by its address.`);
    }
    findings.exportedTag(row.line, name || address, { address });
  }
}
