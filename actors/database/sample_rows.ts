import type { Cell, RowOperation, TagUpdate } from "../messages.ts";
import { isoTime, jsonValue } from "../tag_json.ts";

/** The columns of a recorded row. */
export const SAMPLE_COLUMNS = ["gateway", "plc", "tag", "time", "quality", "value", "detail"];

/** The operation that records `updates`. */
export function insertSamples(gateway: string, updates: readonly TagUpdate[]): RowOperation {
  const rows = updates.map((update): Cell[] => {
    const { plc, tag, time, quality, error } = update;
    const json = jsonValue(update.value);
    const value = typeof json === "number" || typeof json === "boolean" ? Number(json) : null;
    const detail = value !== null
      ? null
      : JSON.stringify(quality === "bad" ? { error } : { value: json });
    return [gateway, plc, tag, isoTime(time), quality, value, detail];
  });
  return { kind: "insert", columns: SAMPLE_COLUMNS, rows };
}
