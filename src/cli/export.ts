import { GantryError, messageOf, show } from "../../actors/errors.ts";
import { matches } from "../../actors/vsoa/urls.ts";
import { Database } from "../database/database.ts";
import type { Filter } from "../database/filters.ts";
import { Store } from "../database/store.ts";
import { parseTime } from "../database/time_phrases.ts";
import { loadGatewayFile } from "../host/config/load.ts";
import type { GatewayConfig } from "../host/config/schema.ts";
import { connectionSettings } from "../host/database_children.ts";
import { writeAll } from "./output.ts";
import { samplesCsv } from "./samples_csv.ts";

/** The options of `gantry export`. */
interface ExportFlags {
  tags: string;
  from?: string;
  to?: string;
  table?: string;
  out?: string;
  semicolon?: boolean;
}

/** `gantry export`: writes recorded samples as CSV, oldest first. It works beside a running gateway. */
export async function exportCsv(file: string, flags: ExportFlags): Promise<void> {
  const config = await loadGatewayFile(file);
  const recording = chooseRecording(file, config.record, flags);
  const [, , plc, tag] = flags.tags.split("/");
  const filter: Filter[] = [["gateway", "=", config.name]];
  if (plc) filter.push(["plc", "=", plc]);
  if (tag) filter.push(["tag", "=", tag]);
  if (flags.from) filter.push(["time", ">=", await parseTime("--from", flags.from)]);
  if (flags.to) filter.push(["time", "<=", await parseTime("--to", flags.to)]);

  const settings = await connectionSettings(config.databases.get(recording.database)!);
  await using db = new Database(await Store.open(settings));
  // If the table is missing, this fails before an earlier export is overwritten.
  await db.getTableSchema(recording.table);
  using out = flags.out === undefined ? undefined : await create(flags.out);
  const rows = db.streamTableData(recording.table, { filter, order: ["time", "ASC"] });
  for await (const text of samplesCsv(rows, flags.semicolon ? ";" : ",")) {
    writeAll(out ?? Deno.stdout, text);
  }
}

/** The recording that holds all that is asked for. It throws if that is in no table, or spread over several. */
function chooseRecording(
  file: string,
  recordings: GatewayConfig["record"],
  { tags: wanted, table: named }: ExportFlags,
): GatewayConfig["record"][number] {
  const inTable = recordings.filter(({ table, target }) =>
    [undefined, table, target].includes(named)
  );
  const whole = inTable.find(({ tags }) => matches(tags, wanted));
  if (whole) return whole;
  const parts = inTable.filter(({ tags }) => matches(wanted, tags));
  const targets = [...new Set(parts.map(({ target }) => target))];
  if (targets.length === 1) return parts[0];
  throw new GantryError(
    "INVALID_ARGUMENT",
    targets.length === 0
      ? `${file} records nothing under ${show(wanted)}${named ? ` in ${named}` : ""}`
      : `${show(wanted)} is spread over the tables ${targets.join(", ")}. Choose one with --table`,
  );
}

async function create(path: string): Promise<Deno.FsFile> {
  try {
    return await Deno.create(path);
  } catch (cause) {
    const message = `cannot write ${path}: ${messageOf(cause)}`;
    throw new GantryError("INVALID_ARGUMENT", message, { cause });
  }
}
