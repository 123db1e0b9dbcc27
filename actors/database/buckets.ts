/** What a tag did in one stretch of time. The figures are null if it had no good number then. */
export interface Bucket {
  /** When the stretch begins, in milliseconds since 1970. */
  time: number;
  min: number | null;
  max: number | null;
  /** Each value counts for as long as it was held. */
  mean: number | null;
  /** How many samples were recorded in it. */
  count: number;
  /** The share of it, from 0 to 1, in which the tag had a good number. */
  good: number;
}

/** Sums a record of changes up by stretches of time. A value holds until the next one. */
export class Buckets {
  readonly #from: number;
  readonly #to: number;
  readonly #width: number;
  readonly #sums: { min: number; max: number; area: number; held: number; count: number }[];
  #value: number | null = null;
  #since: number;

  constructor(from: number, to: number, width: number) {
    this.#from = this.#since = from;
    this.#to = to;
    this.#width = width;
    const length = Math.max(Math.ceil((to - from) / width), 1);
    this.#sums = Array.from(
      { length },
      () => ({ min: Infinity, max: -Infinity, area: 0, held: 0, count: 0 }),
    );
  }

  /** Takes the samples in the order of time. One from before the start gives the first value. */
  add(time: number, value: number | null): void {
    this.#holdUntil(time);
    this.#value = value;
    if (time < this.#from) return;
    this.#sums[this.#indexOf(time)].count++;
    this.#note(this.#indexOf(time), 0);
  }

  /** The buckets, given that the last value is known to have held `until` then. */
  finish(until: number): Bucket[] {
    this.#holdUntil(Math.min(until, this.#to));
    return this.#sums.map(({ min, max, area, held, count }, index) => {
      const time = this.#from + index * this.#width;
      const good = held / Math.min(this.#width, this.#to - time) || 0;
      if (min > max) return { time, min: null, max: null, mean: null, count, good };
      return {
        time,
        min,
        max,
        mean: held > 0 ? Math.min(Math.max(area / held, min), max) : (min + max) / 2,
        count,
        good,
      };
    });
  }

  #indexOf(time: number): number {
    return Math.min(Math.floor((time - this.#from) / this.#width), this.#sums.length - 1);
  }

  #holdUntil(time: number): void {
    while (this.#since < time) {
      const index = this.#indexOf(this.#since);
      const end = index === this.#sums.length - 1
        ? time
        : Math.min(time, this.#from + (index + 1) * this.#width);
      this.#note(index, end - this.#since);
      this.#since = end;
    }
  }

  #note(index: number, held: number): void {
    const [sum, value] = [this.#sums[index], this.#value];
    if (value === null) return;
    sum.min = Math.min(sum.min, value);
    sum.max = Math.max(sum.max, value);
    sum.area += value * held;
    sum.held += held;
  }
}
