import { configureSync, type LogRecord } from "@logtape/logtape";
import { printable } from "../text/printable.ts";

/** Sends Gantry's log to `write`, one line for each entry. */
export function logTo(write: (line: string) => void): void {
  configureSync({
    sinks: { lines: (record) => write(formatLine(record)) },
    loggers: [
      { category: "gantry", lowestLevel: "info", sinks: ["lines"] },
      { category: ["logtape", "meta"], lowestLevel: "error", sinks: ["lines"] },
    ],
  });
}

function formatLine({ timestamp, level, message }: LogRecord): string {
  const label = level === "warning" ? "WARN" : level.toUpperCase();
  return `${new Date(timestamp).toISOString()} ${label.padEnd(5)} ${printable(message.join(""))}`;
}
