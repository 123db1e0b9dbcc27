import type { Cell } from "../../../actors/messages.ts";
import type { Column, ColumnType, Reference, ReferenceAction, TableModel } from "../model.ts";

const TYPES: [RegExp, ColumnType][] = [
  [/^(bool|tinyint\(1\))/, "boolean"],
  [/^(unsigned )?(tiny|small|medium|big)? ?int(eger|\d)?\b/, "integer"],
  [/^(real|double|float|numeric|decimal)/, "number"],
  [/^(date|timestamp)/, "date"],
  [/^json/, "json"],
  [/blob|binary|bytea/, "bytes"],
];

/**
 * Tables from what an engine says of its columns and links.
 *
 * @param columns Each: table, column, declared type, may be null, is in the key, counts up.
 * @param links Each: table, column, parent, parent's column, the action on delete, that on update.
 */
export function tablesFrom(columns: Cell[][], links: Cell[][]): TableModel[] {
  const references = new Map(
    links.map(([table, column, ...target]) => [`${table}\0${column}`, referenceOf(target)]),
  );
  return Array.from(Map.groupBy(columns, ([table]) => String(table)), ([name, rows]) => ({
    name,
    format: "table",
    indexes: [],
    columns: rows.map(([, column, declared, nullable, isKey, countsUp]): Column => ({
      name: String(column),
      type: typeOf(String(declared).toLowerCase()),
      allowNull: Boolean(Number(nullable)),
      primaryKey: Boolean(Number(isKey)),
      autoIncrement: Boolean(Number(countsUp)),
      references: references.get(`${name}\0${column}`),
      foreign: true,
    })),
  }));
}

/** Whatever Gantry has no type for, such as a PostgreSQL array, is read as text. */
function typeOf(declared: string): ColumnType {
  if (declared.endsWith("[]")) return "text";
  return TYPES.find(([pattern]) => pattern.test(declared))?.[1] ?? "text";
}

function referenceOf([table, key, onDelete, onUpdate]: Cell[]): Reference {
  return {
    table: String(table),
    key: String(key),
    onDelete: actionOf(onDelete),
    onUpdate: actionOf(onUpdate),
  };
}

function actionOf(text: Cell): ReferenceAction {
  return text === "CASCADE" || text === "SET NULL" ? text : "RESTRICT";
}
