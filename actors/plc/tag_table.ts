import type { TagUpdate, TagValue } from "../messages.ts";
import { type Reading, TagFault } from "./driver.ts";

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
}

/** What was last published of each tag of one PLC. It turns readings into changes. */
export class TagTable {
  readonly names: readonly string[];
  /** How many tags are bad. */
  badCount = 0;

  readonly #plc: string;
  readonly #entries = new Map<string, { rules: TagRules; last?: TagUpdate }>();

  constructor(plc: string, tags: readonly TagRules[]) {
    this.#plc = plc;
    for (const rules of tags) this.#entries.set(rules.name, { rules });
    this.names = [...this.#entries.keys()];
  }

  rulesOf(tag: string): TagRules | undefined {
    return this.#entries.get(tag)?.rules;
  }

  /** Takes the readings of `tags`, and returns those that are news. */
  absorb(tags: readonly string[], readings: readonly Reading[]): TagUpdate[] {
    const plc = this.#plc;
    const time = Date.now();
    const updates: TagUpdate[] = [];
    for (let index = 0; index < tags.length; index++) {
      const tag = tags[index];
      const reading = readings[index];
      const entry = this.#entries.get(tag)!;
      if (entry.last && !isNews(entry.last, reading, entry.rules.deadband)) continue;
      if (entry.last?.quality === "bad") this.badCount--;
      if (reading instanceof TagFault) {
        this.badCount++;
        entry.last = { plc, tag, value: null, quality: "bad", time, error: reading.reason };
      } else {
        entry.last = { plc, tag, value: reading, quality: "good", time };
      }
      updates.push(entry.last);
    }
    return updates;
  }

  /** Turns every tag bad, and returns those for which that is news. */
  spoil(reason: string): TagUpdate[] {
    return this.absorb(this.names, new Array(this.names.length).fill(new TagFault(reason)));
  }
}

function isNews(last: TagUpdate, reading: Reading, deadband: number | undefined): boolean {
  if (reading instanceof TagFault) return reading.reason !== last.error;
  if (last.value === null) return true;
  if (isSame(last.value, reading)) return false;
  if (!deadband || typeof reading !== "number" || typeof last.value !== "number") return true;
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
