import { show } from "../../actors/errors.ts";
import { fail } from "./errors.ts";

const ISO =
  /^(\d{4}-\d\d-(\d\d))(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;
const RELATIVE = /^([+-]\d+(?:\.\d+)?) ?(ms|s|min|m|h|d|w)$/;
const UNITS: Record<string, number> = {
  ms: 1,
  s: 1e3,
  m: 6e4,
  min: 6e4,
  h: 36e5,
  d: 864e5,
  w: 6048e5,
};

/** ISO 8601 text in milliseconds since 1970, or NaN. Without a zone it is UTC, and a bare date is midnight. */
export function parseIsoDate(text: string): number {
  const [, date, day, time = "00:00", zone = "Z"] = ISO.exec(text) ?? [];
  // Date would take 30 February for 2 March.
  if (!date || (day > "28" && new Date(date).getUTCDate() !== Number(day))) return NaN;
  const offset = zone.length === 1
    ? "Z"
    : `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : "00"}`;
  return Date.parse(`${date}T${time}${offset}`);
}

/** A Date, ISO text, `now`, an offset such as `-1h`, or a phrase such as `yesterday`, read in UTC. */
export async function parseTime(name: string, given: unknown): Promise<Date> {
  const text = typeof given === "string" && given.length <= 100 ? given.trim() : "";
  const [, amount, unit] = RELATIVE.exec(text) ?? [];
  let time = given instanceof Date ? given.getTime() : parseIsoDate(text);
  if (unit) time = Date.now() + Number(amount) * UNITS[unit];
  else if (text === "now") time = Date.now();
  else if (Number.isNaN(time) && /[a-z]{3}/i.test(text)) time = await parsePhrase(text);
  const date = new Date(time);
  if (date.getUTCFullYear() >= 1000 && date.getUTCFullYear() <= 9999) return date;
  return fail(
    "INVALID_OPTION",
    `${name} must be a time such as 2026-01-31T08:00Z, -1h or yesterday, not ${show(given)}`,
  );
}

async function parsePhrase(text: string): Promise<number> {
  const { parse } = await import("chrono-node/en");
  const [found] = parse(text, { instant: new Date(), timezone: 0 });
  if (found?.text !== text) return NaN;
  const time = found.date().getTime();
  // A day with no time means its midnight, as a bare date does. "3 days ago" keeps the hour.
  return found.start.isCertain("hour") || /\bago$/i.test(text) ? time : time - time % UNITS.d;
}
