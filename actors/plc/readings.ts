import type { TagValue } from "../messages.ts";
import { type Reading, TagFault } from "./driver.ts";

/** Readings as the library classes give them: values by name, with null and a reason for a bad one. */
export function readingsByName(
  names: readonly string[],
  readings: readonly Reading[],
): { values: Record<string, TagValue | null>; faults: Map<string, string> } {
  const faults = new Map<string, string>();
  const values = Object.fromEntries(readings.map((reading, index) => {
    if (!(reading instanceof TagFault)) return [names[index], reading];
    faults.set(names[index], reading.reason);
    return [names[index], null];
  }));
  return { values, faults };
}
