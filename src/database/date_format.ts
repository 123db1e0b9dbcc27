import { messageOf, show } from "../../actors/errors.ts";
import { fail } from "./errors.ts";
import { isPlainObject } from "./model.ts";

/** How much of a date or a time to show. */
export type DateStyle = "full" | "long" | "medium" | "short" | "hidden";

/** With any of these, dates come as text for people. */
export interface DateFormat {
  /** Such as `de-DE`. Default: `en-US`. */
  locale?: string;
  /** Default: `medium`. */
  dateStyle?: DateStyle;
  /** Default: `medium`. */
  timeStyle?: DateStyle;
  /** Such as `Europe/Berlin`. Default: `UTC`. */
  timeZone?: string;
}

/** The function that turns every date in a row into text, or undefined if none was asked for. */
export function dateFormatter(
  { locale, dateStyle, timeStyle, timeZone }: DateFormat,
): (<Value>(value: Value) => Value) | undefined {
  if ((locale ?? dateStyle ?? timeStyle ?? timeZone) === undefined) return undefined;
  for (const [name, value] of Object.entries({ locale, dateStyle, timeStyle, timeZone })) {
    if (typeof (value ?? "") !== "string") {
      fail("INVALID_OPTION", `${name} must be text, not ${show(value)}`);
    }
  }
  const shown = (style: DateStyle = "medium"): Exclude<DateStyle, "hidden"> | undefined =>
    style === "hidden" ? undefined : style;
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat(locale ?? "en-US", {
      dateStyle: shown(dateStyle),
      timeStyle: shown(timeStyle),
      timeZone: timeZone ?? "UTC",
    });
  } catch (error) {
    fail("INVALID_OPTION", `dates cannot be formatted so: ${messageOf(error)}`);
  }
  const convert = (value: unknown): unknown => {
    if (value instanceof Date) {
      return dateStyle === "hidden" && timeStyle === "hidden" ? "" : format.format(value);
    }
    if (Array.isArray(value)) return value.map(convert);
    return isPlainObject(value)
      ? Object.fromEntries(Object.entries(value).map(([key, member]) => [key, convert(member)]))
      : value;
  };
  return convert as <Value>(value: Value) => Value;
}
