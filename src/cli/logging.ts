import { configureSync, type LogLevel, type LogRecord } from "@logtape/logtape";
import { printable } from "../text/printable.ts";

/** How the log is written. */
export interface LogFlags {
  log?: "text" | "json";
  logLevel?: LogLevel;
}

/** How often one and the same line is written within {@link QUIET_FOR} milliseconds. */
const MAX_REPEATS = 5;
const QUIET_FOR = 3_600_000;
const MAX_REMEMBERED = 1_000;

const COLOURS: Record<string, string> = { WARN: "33", ERROR: "31", FATAL: "31" };

/** Sends Gantry's log to standard error, one line for each entry. */
export function logToTerminal({ log = "text", logLevel = "info" }: LogFlags = {}): void {
  const isColoured = Deno.stderr.isTerminal() && !Deno.noColor;
  const remarkOn = repeatCounter();
  const sink = (record: LogRecord): void => {
    const text = record.message.map((part) =>
      typeof part === "string" ? part : Deno.inspect(part, { breakLength: Infinity })
    ).join("");
    // Every write keeps its line, however like the last it is.
    const remark = record.category[1] === "tags" ? "" : remarkOn(text, record.timestamp);
    if (remark === undefined) return;
    const message = text + remark;
    const line = log === "json" ? jsonLine(record, message) : textLine(record, message, isColoured);
    console.error("%s", line);
  };
  configureSync({
    sinks: { sink },
    loggers: [
      { category: "gantry", lowestLevel: logLevel, sinks: ["sink"] },
      { category: ["logtape", "meta"], lowestLevel: "error", sinks: ["sink"] },
    ],
  });
}

/** Counts lines. For each, it gives a remark to add, or undefined if the line has come too often. */
export function repeatCounter(): (text: string, time: number) => string | undefined {
  const seen = new Map<string, { since: number; count: number }>();
  return (text, time) => {
    const earlier = seen.get(text);
    if (earlier && Math.abs(time - earlier.since) < QUIET_FOR) {
      if (++earlier.count > MAX_REPEATS) return undefined;
      return earlier.count === MAX_REPEATS ? " (not repeated for an hour)" : "";
    }
    if (seen.size >= MAX_REMEMBERED) seen.delete(seen.keys().next().value!);
    const skipped = (earlier?.count ?? 0) - MAX_REPEATS;
    // A line that is still coming gets one an hour.
    seen.set(text, { since: time, count: skipped > 0 ? MAX_REPEATS : 1 });
    return skipped > 0 ? ` (and ${skipped} more times)` : "";
  };
}

function textLine(
  { timestamp, level, category, properties }: LogRecord,
  text: string,
  isColoured: boolean,
): string {
  const label = level === "warning" ? "WARN" : level.toUpperCase();
  const shown = isColoured && COLOURS[label]
    ? `\x1b[${COLOURS[label]}m${label.padEnd(5)}\x1b[0m`
    : label.padEnd(5);
  const service = category[1] === "service" ? `${category[2]}: ` : "";
  const line = printable(service + text + placeOf(properties.error));
  return `${new Date(timestamp).toISOString()} ${shown} ${line}`;
}

/** Where an error was thrown, unless it is one of Gantry's, whose words say it all. */
function placeOf(error: unknown): string {
  const place = error instanceof Error && !("code" in error) &&
    /file:\/\/([^\s?)]+)(?:\?\w+)?(:\d+):\d+/.exec(error.stack ?? "");
  return place ? ` (${place[1]}${place[2]})` : "";
}

function jsonLine({ timestamp, level, category, properties }: LogRecord, message: string): string {
  const entry = {
    time: new Date(timestamp).toISOString(),
    level,
    logger: category.join("."),
    message,
  };
  const plain = (_key: string, value: unknown): unknown =>
    value instanceof Error ? value.stack : typeof value === "bigint" ? String(value) : value;
  try {
    return JSON.stringify({ ...entry, properties }, plain);
  } catch {
    return JSON.stringify(entry);
  }
}
