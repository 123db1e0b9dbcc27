import type { TagUpdate, TagValue } from "./messages.ts";

/** A tag's state as clients get it. */
export interface Sample {
  /** The value, or null when the quality is bad. */
  value: unknown;
  /** Whether the value can be trusted. */
  quality: "good" | "bad";
  /** When the gateway first saw this value or quality, in ISO 8601. */
  time: string;
  /** The tag's unit, if it has one. */
  unit?: string;
  /** Why the quality is bad, in words. */
  error?: string;
}

/** A value as JSON can hold it: NaN, the infinities and integers beyond 2^53 become text. */
export function jsonValue(value: TagValue | null): unknown {
  if (typeof value === "number") return Number.isFinite(value) ? value : String(value);
  if (typeof value === "bigint") {
    return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  }
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(jsonValue);
  return Object.fromEntries(
    Object.entries(value).map(([name, member]) => [name, jsonValue(member)]),
  );
}

let lastTime = NaN;
let lastText = "";

/** A time in ISO 8601. The changes of one poll share a time, so the last result is kept. */
export function isoTime(time: number): string {
  if (time !== lastTime) [lastTime, lastText] = [time, new Date(time).toISOString()];
  return lastText;
}

/** An update as clients get it. */
export function sampleOf({ value, quality, time, unit, error }: TagUpdate): Sample {
  const sample: Sample = { value: jsonValue(value), quality, time: isoTime(time) };
  if (unit !== undefined) sample.unit = unit;
  if (error !== undefined) sample.error = error;
  return sample;
}
