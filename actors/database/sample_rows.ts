import type { Cell, TagUpdate } from "../messages.ts";
import { jsonValue } from "../tag_json.ts";

/** The rows that record `updates`. */
export function sampleCells(gateway: string, updates: readonly TagUpdate[]): Cell[][] {
  return updates.map((update): Cell[] => {
    const { plc, tag, time, quality, error } = update;
    const json = jsonValue(update.value);
    const value = typeof json === "number" || typeof json === "boolean" ? Number(json) : null;
    const detail = value !== null
      ? null
      : JSON.stringify(quality === "bad" ? { error } : { value: json }, storable);
    return [gateway, plc, tag, new Date(time), quality, value, detail];
  });
}

// A PLC's text can hold a NUL, and PostgreSQL's JSON cannot. This is Unicode's picture of one.
function storable(_key: string, value: unknown): unknown {
  return typeof value === "string" ? value.toWellFormed().replaceAll("\0", "\u2400") : value;
}
