import type { TableStore } from "../../actors/database/table.ts";
import { GantryError } from "../../actors/errors.ts";
import type { Sqlite } from "./sqlite.ts";

/** The version of the layout of a table of samples. */
const SAMPLES_VERSION = 1;

const FORMATS = `CREATE TABLE IF NOT EXISTS _gantry_formats (
  name TEXT PRIMARY KEY COLLATE NOCASE, format TEXT NOT NULL, version INTEGER NOT NULL)`;

const COLUMNS =
  `id INTEGER PRIMARY KEY, gateway TEXT NOT NULL, plc TEXT NOT NULL, tag TEXT NOT NULL,
  time TEXT NOT NULL, quality TEXT NOT NULL, value REAL, detail TEXT`;

/** Creates a table of samples, or checks that the one which exists is Gantry's and is understood. */
export async function openSampleTable(sqlite: Sqlite, name: string): Promise<TableStore> {
  const refuse = (reason: string): never => {
    throw new GantryError("WRONG_FORMAT", `${sqlite.file}: the table ${name} ${reason}`);
  };
  await sqlite.query(FORMATS);
  const [stamp] = await sqlite.query(
    "SELECT format, version FROM _gantry_formats WHERE name = ?",
    name,
  );
  if ((await sqlite.query("SELECT name FROM pragma_table_info(?)", name)).length === 0) {
    await sqlite.transact(
      { sql: `CREATE TABLE ${quote(name)} (${COLUMNS})`, runs: [[]] },
      {
        sql: "REPLACE INTO _gantry_formats VALUES (?, 'samples', ?)",
        runs: [[name, SAMPLES_VERSION]],
      },
    );
  } else if (stamp?.format !== "samples") {
    refuse("exists, and is not a table of samples. Record into another one");
  } else if (stamp.version !== SAMPLES_VERSION) {
    refuse(`has format version ${stamp.version}, which needs a newer Gantry`);
  }
  return {
    apply: ({ columns, rows }) =>
      sqlite.transact({
        sql: `INSERT INTO ${quote(name)} (${columns.map(quote)}) VALUES (${
          columns.map(() => "?")
        })`,
        runs: rows,
      }),
  };
}

function quote(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}
