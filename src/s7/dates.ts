import type { Buffer } from "node:buffer";
import type { NumberType } from "./numbers.ts";

// A PLC's clock has no zone. Dates here are UTC only so that the gateway's zone cannot shift them.

/** How a date or a time is stored. It reads as ISO text, or as undefined if the bytes are none. */
type DateType = NumberType<string | undefined>;

const DAY = 86_400_000;
const EPOCH = Date.UTC(1990, 0, 1);
const LAST_DAY = 65_378;
const ISO = /^(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)(?:\.(\d{1,9}))?$/;

interface Moment {
  /** To the whole second. */
  date: Date;
  nanos: number;
}

/** The moment that `text` names, if the calendar has it and it is a whole number of `step` ns. */
function momentOf(text: unknown, step = 1e6): Moment | undefined {
  const [, seconds, fraction = ""] = (typeof text === "string" ? ISO.exec(text) : null) ?? [];
  const date = new Date(`${seconds}Z`);
  const nanos = Number(fraction.padEnd(9, "0"));
  return date.toJSON() === `${seconds}.000Z` && nanos % step === 0 ? { date, nanos } : undefined;
}

function fieldsOf(date: Date): number[] {
  return date.toISOString().split(/\D/, 6).map(Number);
}

function textOf(fields: (number | string)[], fraction: string): string {
  const [year, month, day, ...time] = fields.map((field) => String(field).padStart(2, "0"));
  return `${year}-${month}-${day}T${time.join(":")}.${fraction}`;
}

const DATE: DateType = {
  size: 2,
  takes: "a date from 1990-01-01 to 2168-12-31",
  read(bytes, at): string | undefined {
    const days = bytes.readUInt16BE(at);
    return days > LAST_DAY ? undefined : new Date(EPOCH + days * DAY).toISOString().slice(0, 10);
  },
  write(bytes, at, value): boolean {
    const moment = typeof value === "string" && momentOf(`${value}T00:00:00`);
    const days = moment ? (moment.date.getTime() - EPOCH) / DAY : -1;
    if (days < 0 || days > LAST_DAY) return false;
    bytes.writeUInt16BE(days, at);
    return true;
  },
};

const TOD: DateType = {
  size: 4,
  takes: "a time from 00:00:00 to 23:59:59.999",
  read(bytes, at): string | undefined {
    const millis = bytes.readUInt32BE(at);
    return millis < DAY ? new Date(millis).toISOString().slice(11, 23) : undefined;
  },
  write(bytes, at, value): boolean {
    const moment = typeof value === "string" && momentOf(`1970-01-01T${value}`);
    if (!moment) return false;
    bytes.writeUInt32BE(moment.date.getTime() + moment.nanos / 1e6, at);
    return true;
  },
};

/** Sixteen BCD digits: two each from year to second, three of milliseconds, and the weekday. */
const DT: DateType = {
  size: 8,
  takes: "a time with no zone from 1990-01-01T00:00:00 to 2089-12-31T23:59:59.999",
  read(bytes, at): string | undefined {
    const digits = bytes.toString("hex", at, at + 8);
    const [year, ...rest] = digits.slice(0, 12).match(/../g)!;
    const text = textOf([`${year < "90" ? 20 : 19}${year}`, ...rest], digits.slice(12, 15));
    return momentOf(text) && text;
  },
  write(bytes, at, value): boolean {
    const moment = momentOf(value);
    if (!moment || String(value) < "1990" || String(value) >= "2090") return false;
    const digits = new Date(moment.date.getTime() + moment.nanos / 1e6).toISOString();
    bytes.write(digits.replace(/\D/g, "").slice(2) + (moment.date.getUTCDay() + 1), at, "hex");
    return true;
  },
};

function dtlMoment(text: unknown): Moment | undefined {
  const moment = momentOf(text, 1);
  const isInRange = moment && String(text) >= "1970" &&
    String(text) <= "2262-04-11T23:47:16.854775807";
  return isInRange ? moment : undefined;
}

/** The year, a byte each for month, day, weekday, hour, minute and second, then nanoseconds. */
const DTL: DateType = {
  size: 12,
  takes: "a time with no zone from 1970-01-01T00:00:00 to 2262-04-11T23:47:16.854775807",
  read(bytes: Buffer, at): string | undefined {
    const [month, day, , ...time] = bytes.subarray(at + 2, at + 8);
    const nanos = bytes.readUInt32BE(at + 8);
    const fraction = String(nanos).padStart(9, "0").replace(/(000){1,2}$/, "");
    const text = textOf([bytes.readUInt16BE(at), month, day, ...time], fraction);
    return nanos < 1e9 && dtlMoment(text) ? text : undefined;
  },
  write(bytes, at, value): boolean {
    const moment = dtlMoment(value);
    if (!moment) return false;
    const [year, month, day, ...time] = fieldsOf(moment.date);
    bytes.writeUInt16BE(year, at);
    bytes.set([month, day, moment.date.getUTCDay() + 1, ...time], at + 2);
    bytes.writeUInt32BE(moment.nanos, at + 8);
    return true;
  },
};

/** The types of date and time of day, by their S7 names. */
export const DATE_TYPES = { DATE, TOD, DT, DTL };
