import type { Cell } from "../../actors/messages.ts";
import { DatabaseError } from "./errors.ts";
import { columnNames, type Row } from "./model.ts";
import { cellOf, checkRow, defaultCell, fieldOf } from "./row_cells.ts";
import type { TableAccess } from "./table_access.ts";
import { rowDecoder } from "./values.ts";

/** How many rows are checked and sent at a time, so that the database works while the next are made. */
const BATCH = 10_000;

/** Adds rows, and returns them as they are stored. */
export async function addRows(access: TableAccess, given: readonly unknown[]): Promise<Row[]> {
  const { table, connection } = access;
  const known = new Set(columnNames(table));
  const decodeRow = rowDecoder(table.columns);
  const now = new Date();
  const cellsOf = (data: unknown, index: number): (Cell | undefined)[] => {
    try {
      const row = checkRow(table, data, known);
      return table.columns.map((column) => {
        const value = fieldOf(row, column.name);
        const isLeftOut = value === undefined || (value === null && column.primaryKey);
        return isLeftOut ? defaultCell(table, column, now) : cellOf(table, column, value);
      });
    } catch (error) {
      if (given.length === 1 || !(error instanceof DatabaseError)) throw error;
      throw new DatabaseError(error.code, `row ${index + 1}: ${error.message}`);
    }
  };
  // Where Gantry knows every cell, it knows the stored row without asking for it.
  const isAllKnown = table.columns.every(({ foreign, autoIncrement }) =>
    !foreign && !autoIncrement
  );
  const stored: Row[] = [];
  let sending: Promise<void> = Promise.resolve();
  try {
    for (let first = 0; first < given.length; first += BATCH) {
      const rows = Array.from(
        given.slice(first, first + BATCH),
        (data, index) => cellsOf(data, first + index),
      );
      await sending;
      if (isAllKnown) {
        sending = connection.insert(table.name, [...known], rows as Cell[][]);
        // It is awaited later, and must not count as unhandled until then.
        sending.catch(() => {});
      }
      for (const cells of isAllKnown ? rows as Cell[][] : await insertReturning(access, rows)) {
        stored.push(decodeRow(cells));
      }
    }
  } finally {
    await sending;
  }
  await access.audit(stored.values().map((after) => ({ after })));
  return stored;
}

/** Each run of rows that leave the same columns to the database is one statement. */
async function insertReturning(
  { connection, table }: TableAccess,
  rows: (Cell | undefined)[][],
): Promise<Cell[][]> {
  const stored: Cell[][][] = [];
  for (let at = 0; at < rows.length;) {
    const isGiven = rows[at].map((cell) => cell !== undefined);
    const run: Cell[][] = [];
    while (rows[at]?.every((cell, index) => (cell !== undefined) === isGiven[index])) {
      run.push(rows[at++].filter((cell) => cell !== undefined));
    }
    const columns = table.columns.filter((_, index) => isGiven[index]).map(({ name }) => name);
    stored.push(await connection.insertReturning(table, columns, run));
  }
  return stored.flat();
}
