import { asText, show } from "../../actors/errors.ts";
import { didYouMean } from "../text/suggest.ts";
import type { Connection } from "./engines/engine.ts";
import { fail } from "./errors.ts";
import { type Column, findColumn, keyOf, type Reference, type TableModel } from "./model.ts";
import { id, raw, sql } from "./sql.ts";

/** The version of every table's layout, and of the definition that is stored for it. */
const FORMAT_VERSION = 1;

/** The table that holds each other table's format, version and definition. */
export const FORMATS = "_gantry_formats";

/** The tables of a database at one moment. */
export class Catalog {
  readonly #tables: Map<string, TableModel>;
  /** The tables whose definitions cannot be used, with the reason. */
  readonly #unreadable = new Map<string, string>();
  /** The stored definitions as text, by which another process's change is noticed. */
  readonly #fingerprint: string;

  private constructor(found: TableModel[], stored: unknown[][]) {
    this.#tables = new Map(found.map((table) => [table.name, table]));
    this.#fingerprint = fingerprintOf(stored);
    const storedNames = new Set(stored.map(([name]) => name));
    for (const [name, version, definition] of stored as [string, number, string][]) {
      // MySQL on Windows keeps the names of tables in lower case.
      const lower = name.toLowerCase();
      const physical = this.#tables.get(
        this.#tables.has(name) || storedNames.has(lower) ? name : lower,
      );
      if (physical) this.#adopt(physical, name, Number(version), definition);
    }
    for (const { columns } of this.#tables.values()) {
      for (const column of columns) {
        if (column.foreign && column.references) {
          column.references = this.#resolve(column.references);
        }
      }
    }
  }

  #adopt(physical: TableModel, name: string, version: number, definition: string): void {
    const defined = version <= FORMAT_VERSION && parseDefinition(definition);
    if (!defined) {
      this.#unreadable.set(
        name,
        version > FORMAT_VERSION
          ? `has format version ${version}, which needs a newer Gantry`
          : `has a damaged definition in ${FORMATS}. Restore that row from a backup`,
      );
    } else if (describes(defined, physical)) {
      this.#tables.delete(physical.name);
      this.#tables.set(name, overlay(physical, defined));
    }
  }

  /** SQLite keeps a link as it was written: in any letter case, and even to what does not exist. */
  #resolve(link: Reference): Reference | undefined {
    const named = <Item extends { name: string }>(
      items: Item[],
      wanted: string,
    ): Item | undefined => items.find(({ name }) => name.toLowerCase() === wanted.toLowerCase());
    const parent = this.#tables.get(link.table) ?? named(this.all, link.table);
    const key = parent && (findColumn(parent, link.key) ?? named(parent.columns, link.key));
    return key && { ...link, table: parent.name, key: key.name };
  }

  /** Reads it from the database. It creates nothing, so a user who may only read can. */
  static async load(connection: Connection): Promise<Catalog> {
    const found = await connection.introspect();
    return new Catalog(
      found,
      found.some(({ name }) => name === FORMATS) ? await readDefinitions(connection) : [],
    );
  }

  /** Every table, Gantry's own too. */
  get all(): TableModel[] {
    return [...this.#tables.values()];
  }

  /** The names of the tables that are users' business. */
  get visible(): string[] {
    return this.all.filter(isVisible).map(({ name }) => name).sort();
  }

  /** Whether another process has changed a definition since this was read. */
  async isStale(connection: Connection): Promise<boolean> {
    return !this.#tables.has(FORMATS) ||
      fingerprintOf(await readDefinitions(connection)) !== this.#fingerprint;
  }

  /** Any table, if it exists. */
  find(name: string): TableModel | undefined {
    const reason = this.#unreadable.get(name);
    if (reason) fail("WRONG_FORMAT", `the table ${name} ${reason}`);
    return this.#tables.get(name);
  }

  /** A table that users may name. It throws, with the nearest match, if there is none. */
  table(name: string): TableModel {
    const table = this.find(name);
    if (table && isVisible(table)) return table;
    return fail(
      "UNKNOWN_TABLE",
      `there is no table ${show(name)}. ${didYouMean(asText(name), this.visible)}`,
    );
  }

  /** The columns that point at `parent`. */
  linksTo(parent: string): { table: TableModel; column: Column }[] {
    return this.all.flatMap((table) =>
      table.columns
        .filter(({ references }) => references?.table === parent)
        .map((column) => ({ table, column }))
    );
  }
}

/** Stores a table's definition, with its format and version. */
export async function storeDefinition(connection: Connection, table: TableModel): Promise<void> {
  const { columnType, tableOptions } = connection.dialect;
  const [string, text] = [columnType("string"), columnType("text")];
  await connection.change(
    raw(`CREATE TABLE IF NOT EXISTS ${FORMATS} (name ${string} NOT NULL PRIMARY KEY,
    format ${string} NOT NULL, version INTEGER NOT NULL, definition ${text} NOT NULL)${tableOptions}`),
  );
  const definition = JSON.stringify({
    ...table,
    columns: table.columns.filter(({ foreign, amended }) => !foreign || amended),
  });
  const changed = await connection.change(
    sql`UPDATE ${raw(FORMATS)}
      SET format = ${table.format}, version = ${FORMAT_VERSION}, definition = ${definition}
      WHERE name = ${table.name}`,
  );
  if (changed > 0) return;
  const row = [table.name, table.format, FORMAT_VERSION, definition];
  await connection.insert(FORMATS, ["name", "format", "version", "definition"], [row]);
}

/** Forgets the definitions of tables that are gone. */
export async function forgetDefinitions(connection: Connection, names: string[]): Promise<void> {
  await connection.change(
    sql`DELETE FROM ${id(FORMATS)} WHERE ${connection.dialect.isIn(id("name"), "string", names)}`,
  );
}

function readDefinitions(connection: Connection): Promise<unknown[][]> {
  return connection.query(raw(`SELECT name, version, definition FROM ${FORMATS} ORDER BY name`));
}

function fingerprintOf(stored: unknown[][]): string {
  return stored.join("\n");
}

function parseDefinition(text: string): TableModel | undefined {
  try {
    const table = JSON.parse(text);
    return Array.isArray(table.columns) && Array.isArray(table.indexes) ? table : undefined;
  } catch {
    return undefined;
  }
}

/** False if the table was dropped behind Gantry's back, and a different one has taken its name. */
function describes(defined: TableModel, physical: TableModel): boolean {
  const essential = defined.format === "table"
    ? keyOf(defined)
    : defined.columns.filter(({ allowNull }) => !allowNull);
  return essential.every(({ name }) => findColumn(physical, name));
}

/** The columns that really exist, each as it was defined if it was. */
function overlay(physical: TableModel, defined: TableModel): TableModel {
  const columns = physical.columns.map((column): Column => {
    const own = findColumn(defined, column.name);
    if (!own?.foreign) return own ?? column;
    const allowNull = column.allowNull && own.allowNull;
    return { ...column, allowNull, defaultValue: own.defaultValue, amended: true };
  });
  return { ...defined, columns };
}

function isVisible({ name, format }: TableModel): boolean {
  return ["table", "samples", "writes"].includes(format) && !name.startsWith("_gantry_");
}
