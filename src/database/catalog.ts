import { show } from "../../actors/errors.ts";
import { didYouMean } from "../text/suggest.ts";
import type { Connection } from "./engines/engine.ts";
import { fail } from "./errors.ts";
import { type Column, findColumn, type TableModel } from "./model.ts";
import { raw, sql } from "./sql.ts";

/** The version of every table's layout, and of the definition that is stored for it. */
export const FORMAT_VERSION = 1;

/** The table that holds each other table's format, version and definition. */
export const FORMATS = "_gantry_formats";

/** The tables of a database at one moment. */
export class Catalog {
  readonly #tables: Map<string, TableModel>;
  /** The tables that a newer Gantry has defined, with their versions. */
  readonly #tooNew = new Map<string, number>();
  /** The stored definitions as text, by which another process's change is noticed. */
  readonly fingerprint: string;

  private constructor(found: TableModel[], stamps: unknown[][]) {
    this.#tables = new Map(found.map((table) => [table.name, table]));
    this.fingerprint = fingerprintOf(stamps);
    for (const [name, version, definition] of stamps as [string, number, string][]) {
      // MySQL on Windows keeps the names of tables in lower case.
      const physical = this.#tables.get(name) ?? this.#tables.get(name.toLowerCase());
      if (!physical) continue;
      if (Number(version) > FORMAT_VERSION) this.#tooNew.set(name, Number(version));
      else {
        this.#tables.delete(physical.name);
        this.#tables.set(name, overlay(physical, JSON.parse(definition)));
      }
    }
  }

  /** Reads it from the database. It creates nothing, so a user who may only read can. */
  static async load(connection: Connection): Promise<Catalog> {
    const found = await connection.introspect();
    return new Catalog(
      found,
      found.some(({ name }) => name === FORMATS) ? await readStamps(connection) : [],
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
      fingerprintOf(await readStamps(connection)) !== this.fingerprint;
  }

  /** Any table, if it exists. */
  find(name: string): TableModel | undefined {
    const version = this.#tooNew.get(name);
    if (version) {
      fail(
        "WRONG_FORMAT",
        `the table ${name} has format version ${version}, which needs a newer Gantry`,
      );
    }
    return this.#tables.get(name);
  }

  /** A table that users may name. It throws, with the nearest match, if there is none. */
  table(name: string): TableModel {
    const table = this.find(name);
    if (table && isVisible(table)) return table;
    return fail(
      "UNKNOWN_TABLE",
      `there is no table ${show(name)}. ${didYouMean(String(name), this.visible)}`,
    );
  }

  /** The columns that point at `parent`. */
  linksTo(parent: string): { table: TableModel; column: Column }[] {
    return this.all.flatMap((table) =>
      table.columns.filter(({ references }) => references?.table === parent).map((column) => ({
        table,
        column,
      }))
    );
  }
}

/** Stores a table's definition, with its format and version. */
export async function stamp(connection: Connection, table: TableModel): Promise<void> {
  const { columnType, tableOptions } = connection.dialect;
  await connection.change(
    raw(`CREATE TABLE IF NOT EXISTS ${FORMATS} (name ${columnType("string")} NOT NULL PRIMARY KEY,
    format ${columnType("string")} NOT NULL, version INTEGER NOT NULL, definition ${
      columnType("text")
    } NOT NULL)${tableOptions}`),
  );
  const definition = JSON.stringify({
    ...table,
    columns: table.columns.filter(({ foreign }) => !foreign),
  });
  const changed = await connection.change(
    sql`UPDATE ${
      raw(FORMATS)
    } SET format = ${table.format}, version = ${FORMAT_VERSION}, definition = ${definition} WHERE name = ${table.name}`,
  );
  if (changed > 0) return;
  await connection.insert(FORMATS, ["name", "format", "version", "definition"], [[
    table.name,
    table.format,
    FORMAT_VERSION,
    definition,
  ]]);
}

function readStamps(connection: Connection): Promise<unknown[][]> {
  return connection.query(raw(`SELECT name, version, definition FROM ${FORMATS} ORDER BY name`));
}

function fingerprintOf(stamps: unknown[][]): string {
  return stamps.join("\n");
}

/** The columns that really exist, each as it was defined if it was. */
function overlay(physical: TableModel, defined: TableModel): TableModel {
  return {
    ...defined,
    columns: physical.columns.map((column) => findColumn(defined, column.name) ?? column),
  };
}

function isVisible({ name, format }: TableModel): boolean {
  return (format === "table" || format === "samples") && !name.startsWith("_gantry_");
}
