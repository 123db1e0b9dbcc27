import Papa from "papaparse";
import { GantryError, messageOf, show } from "../../actors/errors.ts";
import { matches } from "../../actors/vsoa/urls.ts";
import { Database } from "../database/database.ts";
import type { Filter } from "../database/filters.ts";
import type { Row } from "../database/model.ts";
import { Store } from "../database/store.ts";
import { parseTime } from "../database/time_phrases.ts";
import { loadGatewayFile } from "../host/config/load.ts";
import type { GatewayConfig } from "../host/config/schema.ts";
import { connectionSettings } from "../host/database_children.ts";
import { sampleOfRow } from "../host/record/history.ts";
import { writeAll } from "./json_lines.ts";

/** The options of `gantry export`. */
export interface ExportFlags {
  tags: string;
  from?: string;
  to?: string;
  table?: string;
  out?: string;
  semicolon?: boolean;
}

const HEADER = ["time", "gateway", "plc", "tag", "value", "quality", "error"];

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

  await using db = new Database(
    await Store.open(await connectionSettings(config.databases.get(recording.database)!)),
  );
  await db.getTableSchema(recording.table);
  using out = flags.out === undefined ? undefined : await create(flags.out);
  const delimiter = flags.semicolon ? ";" : ",";
  const write = (lines: unknown[][]): void =>
    writeAll(out ?? Deno.stdout, `${Papa.unparse(lines, { delimiter })}\r\n`);
  // Without the mark, Excel takes UTF-8 for the local code page.
  writeAll(out ?? Deno.stdout, "\ufeff");
  let lines: unknown[][] = [HEADER];
  for await (const row of db.streamTableData(recording.table, { filter, order: ["time", "ASC"] })) {
    if (lines.push(lineOf(row, delimiter)) < 1_000) continue;
    write(lines);
    lines = [];
  }
  if (lines.length > 0) write(lines);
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

function lineOf(row: Row, delimiter: string): string[] {
  const { time, value, quality, error = "" } = sampleOfRow(row);
  const text = value === null ? "" : typeof value === "string" ? value : JSON.stringify(value);
  const shown = typeof value === "number"
    ? text.replace(".", delimiter === ";" ? "," : ".")
    : inert(text, typeof value === "string");
  return [
    time,
    ...[row.gateway, row.plc, row.tag].map((name) => inert(String(name))),
    shown,
    quality,
    inert(error),
  ];
}

/** Text that no spreadsheet takes for a formula, also if it splits the line at another separator. */
function inert(text: string, isFreeText = true): string {
  // A list such as [1,-2] holds numbers, which are harmless.
  if (!isFreeText && !text.includes('"')) return text;
  return text.replace(/(^|[,;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'");
}

function create(path: string): Promise<Deno.FsFile> {
  return Deno.create(path).catch((cause) =>
    Promise.reject(
      new GantryError("INVALID_ARGUMENT", `cannot write ${path}: ${messageOf(cause)}`, { cause }),
    )
  );
}
