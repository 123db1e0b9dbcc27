import type { TagRules } from "./tag_table.ts";

/** The tags that are polled at one rate. */
export interface PollGroup {
  readonly period: number;
  readonly tags: readonly string[];
  /** When its next poll is due, on the clock of `performance.now`. */
  dueAt: number;
}

/** When to poll what. Each rate keeps its own beat, however long the polls take. */
export class PollSchedule {
  /** How many beats were skipped because the link was still busy. */
  overruns = 0;

  #groups: PollGroup[] = [];

  /** The group that is due first. */
  get next(): PollGroup | undefined {
    return this.#groups.reduce(
      (first, group) => group.dueAt < first.dueAt ? group : first,
      this.#groups[0],
    );
  }

  /** Groups `tags` by their rates, and makes each group due now. */
  define(tags: readonly TagRules[], defaultPeriod: number): void {
    this.#groups = Array.from(
      Map.groupBy(tags, ({ poll }) => poll ?? defaultPeriod),
      ([period, members]) => ({ period, tags: members.map(({ name }) => name), dueAt: 0 }),
    ).sort((one, other) => one.period - other.period);
    this.restart();
  }

  restart(): void {
    const now = performance.now();
    for (const group of this.#groups) group.dueAt = now;
  }

  /** Moves a group on to its next beat that is still ahead: missed ones are not made up. */
  advance(group: PollGroup): void {
    const missed = Math.max(Math.floor((performance.now() - group.dueAt) / group.period), 0);
    group.dueAt += (missed + 1) * group.period;
    this.overruns += missed;
  }
}
