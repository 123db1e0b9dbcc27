import { POLL, TIMEOUT } from "./gateway_process.ts";
import { STEADY } from "./plant.ts";

/** The limit on the age of a good value, in milliseconds. */
const MAX_AGE = POLL + 2 * TIMEOUT;
/** If replies are slow: the poll that read it, a write, its read-back and the next poll each have a time-out. */
const MAX_AGE_IF_SLOW = POLL + 4 * TIMEOUT;
/** The most that the time between two answers counts for. More is a stall of the machine or the link. */
const MAX_STEP = 80;

/** Judges each value that is shown as good against what its PLC really held. */
export class Freshness {
  violations = [];
  judged = { good: 0, bad: 0 };
  /** The age of the oldest good value. */
  oldest = 0;

  /** The PLCs' states over time, newest first. */
  #history = [];
  #clock = 0;
  #judgedAt = 0;

  /** `before` and `after` are the PLCs' states on each side of the answer that gave the `views`. */
  judge(before, after, views) {
    this.#clock += Math.min(performance.now() - this.#judgedAt, MAX_STEP);
    this.#judgedAt = performance.now();
    this.#history = [{ clock: this.#clock, states: before }, ...this.#history.slice(0, 200)];
    for (const [viewer, samples] of Object.entries(views)) {
      for (const [url, { quality, value }] of samples) {
        this.judged[quality]++;
        const flaw = quality === "good" && this.#flawIn(url, value, after);
        if (flaw) {
          this.violations.push(`${new Date().toISOString()} ${viewer} had ${url} good, ${flaw}`);
        }
      }
    }
  }

  #flawIn(url, value, states) {
    const [plc, tag] = url.split("/").slice(2);
    const wasHeld = tag === "COUNT"
      ? value > 0 && value <= states.get(plc).count
      : value === (tag === "STEADY" ? STEADY : 0);
    if (!wasHeld) return `as ${value}, which it never held`;
    if (tag !== "COUNT") return;
    const outdated = this.#history.filter((then) => then.states.get(plc).count > value);
    const age = Math.round(this.#clock - (outdated.at(-1)?.clock ?? this.#clock));
    const wasSlow = outdated.some((then) => then.states.get(plc).isSlow);
    this.oldest = Math.max(this.oldest, age);
    if (age > (wasSlow ? MAX_AGE_IF_SLOW : MAX_AGE)) return `but ${age} ms out of date`;
  }
}
