import type { TagUpdate, TagValue } from "../messages.ts";
import { type Reading, TagFault } from "./driver.ts";
import { type Scale, scaleReading } from "./scaling.ts";

/** The rules for one tag, whichever driver reads it. */
export interface TagRules {
  name: string;
  writable?: boolean;
  /** The least that may be written. */
  min?: number;
  /** The most that may be written. */
  max?: number;
  /** A number counts as changed only when it is more than this away from the last one published. */
  deadband?: number;
  /** The period of its polls in milliseconds, where that is not the PLC's. */
  poll?: number;
  /** After this many milliseconds, a good value is published again even if it has not changed. */
  heartbeat?: number;
  /** Turns raw numbers into the units of `min`, `max`, `deadband` and all that clients see. */
  scale?: Scale;
  unit?: string;
}

/** A jump of the wall clock by more milliseconds than this means that it has been set. */
const CLOCK_STEP = 5_000;

interface Entry {
  rules: TagRules;
  last: TagUpdate | undefined;
  /** The reading before scaling. While that stays the same, there is nothing to work out. */
  raw: Reading | undefined;
  publishedAt: number;
  /** When its next heartbeat is due. */
  beatAt: number;
}

/** What was last published of each tag of one PLC. It turns readings into changes. */
export class TagTable {
  readonly #plc: string;
  #entries = new Map<string, Entry>();
  /** The entries of each list of tags, so that a poll looks up no names. */
  #lists = new WeakMap<readonly string[], (Entry | undefined)[]>();
  /** How far the wall clock was ahead of the steady one, at the last reading. */
  #clockLead = Date.now() - performance.now();

  constructor(plc: string) {
    this.#plc = plc;
  }

  get size(): number {
    return this.#entries.size;
  }

  get badCount(): number {
    return this.#entries.values().reduce(
      (count, { last }) => count + Number(last?.quality === "bad"),
      0,
    );
  }

  /** Replaces the list of tags. Those that stay are not published again until they change. */
  define(tags: readonly TagRules[]): void {
    this.#entries = new Map(tags.map((rules) => {
      const { last, publishedAt = 0 } = this.#entries.get(rules.name) ?? {};
      const beatAt = beatAfter(publishedAt, last, rules);
      return [rules.name, { rules, last, raw: undefined, publishedAt, beatAt }];
    }));
    this.#lists = new WeakMap();
  }

  rulesOf(tag: string): TagRules | undefined {
    return this.#entries.get(tag)?.rules;
  }

  /**
   * Takes the readings of `tags`, and returns those that are news. A heartbeat that is due within
   * `slack` milliseconds counts as due, so that jitter cannot put it off by a whole poll. If the
   * readings are to be shown `exactly`, no deadband applies.
   */
  absorb(
    tags: readonly string[],
    readings: readonly Reading[],
    { slack = 0, exactly = false } = {},
  ): TagUpdate[] {
    const plc = this.#plc;
    const time = Date.now();
    const now = performance.now();
    this.#followClock(time - now);
    const updates: TagUpdate[] = [];
    const entries = this.#entriesOf(tags);
    for (let index = 0; index < entries.length; index++) {
      const entry = entries[index];
      if (!entry) continue;
      const raw = readings[index];
      const isBeat = now + slack >= entry.beatAt;
      if (raw === entry.raw && !isBeat && !exactly) continue;
      const { last, rules } = entry;
      const { name: tag, scale, deadband, unit } = rules;
      entry.raw = raw;
      const reading = scale ? scaleReading(raw, scale) : raw;
      if (last && !isBeat && !isNews(last, reading, exactly ? 0 : deadband)) continue;
      entry.publishedAt = now;
      entry.last = reading instanceof TagFault
        ? { plc, tag, value: null, quality: "bad", time, unit, error: reading.reason }
        : { plc, tag, value: reading, quality: "good", time, unit };
      entry.beatAt = beatAfter(now, entry.last, rules);
      updates.push(entry.last);
    }
    return updates;
  }

  /** Turns every tag bad, and returns those for which that is news. */
  spoil(reason: string): TagUpdate[] {
    return this.absorb([...this.#entries.keys()], new Array(this.size).fill(new TagFault(reason)));
  }

  // Otherwise a value that never changes would keep a time from the wrong clock, in the record too.
  #followClock(lead: number): void {
    if (Math.abs(lead - this.#clockLead) > CLOCK_STEP) {
      for (const entry of this.#entries.values()) entry.beatAt = -Infinity;
    }
    this.#clockLead = lead;
  }

  #entriesOf(tags: readonly string[]): (Entry | undefined)[] {
    if (!this.#lists.has(tags)) this.#lists.set(tags, tags.map((tag) => this.#entries.get(tag)));
    return this.#lists.get(tags)!;
  }
}

function beatAfter(publishedAt: number, last: TagUpdate | undefined, rules: TagRules): number {
  return last?.quality === "good" ? publishedAt + (rules.heartbeat ?? Infinity) : Infinity;
}

function isNews(last: TagUpdate, reading: Reading, deadband: number | undefined): boolean {
  if (reading instanceof TagFault) return reading.reason !== last.error;
  if (last.value === null) return true;
  if (isSame(last.value, reading)) return false;
  if (!deadband) return true;
  if (typeof reading === "bigint" && typeof last.value === "bigint") {
    return Math.abs(Number(reading - last.value)) > deadband;
  }
  if (typeof reading !== "number" || typeof last.value !== "number") return true;
  // Written this way round, a step to or from NaN is news.
  return !(Math.abs(reading - last.value) <= deadband);
}

function isSame(one: TagValue, other: TagValue): boolean {
  if (one === other || Object.is(one, other)) return true;
  if (typeof one !== "object" || typeof other !== "object") return false;
  const members = Object.values(one);
  const otherMembers = Object.values(other);
  return members.length === otherMembers.length &&
    members.every((member, index) => isSame(member, otherMembers[index]));
}
