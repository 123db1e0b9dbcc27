import { loggerFor } from "../log.ts";
import type { TagUpdate } from "../messages.ts";
import type { PlcDriver, PlcLink, Reading } from "./driver.ts";
import { type TagRules, TagTable } from "./tag_table.ts";
import { WriteQueue } from "./write_queue.ts";

const log = loggerFor("plc");

/** What a session is given. Times are in milliseconds. */
export interface SessionOptions {
  name: string;
  driver: PlcDriver;
  tags: readonly TagRules[];
  /** The period of the polls. */
  poll: number;
  /** How long a connect, a whole poll or a write may take, and how long a write may wait. */
  timeout: number;
  /** Gets the changes of one poll. */
  publish(updates: readonly TagUpdate[]): void;
}

/** What a session knows. It lives outside the machine, so that a crash can still turn tags bad. */
export class SessionState {
  readonly options: SessionOptions;
  readonly tags: TagTable;
  readonly writes: WriteQueue;
  readonly counters = { polls: 0, overruns: 0, lastPollMs: 0, reconnects: 0, writes: 0 };

  link: PlcLink | undefined;
  /** Why the PLC is away, until a poll succeeds. */
  problem: string | undefined;
  /** Attempts since the last poll that succeeded. */
  failures = 0;
  nextPollAt = 0;

  #pollStartedAt = 0;

  constructor(options: SessionOptions) {
    this.options = options;
    this.tags = new TagTable(options.name, options.tags);
    this.writes = new WriteQueue(options.name);
  }

  async connect(onLost: (error: Error) => void): Promise<void> {
    this.link = this.options.driver.open(onLost);
    await this.link.ready;
  }

  connected(): void {
    this.nextPollAt = performance.now();
  }

  pollStarted(): void {
    this.#pollStartedAt = performance.now();
  }

  /** Publishes a poll, and picks the next beat that is still ahead: missed ones are not made up. */
  polled(readings: Reading[]): void {
    const now = performance.now();
    const beats = Math.max(Math.floor((now - this.nextPollAt) / this.options.poll), 0) + 1;
    this.nextPollAt += beats * this.options.poll;
    this.counters.overruns += beats - 1;
    this.counters.lastPollMs = Math.round((now - this.#pollStartedAt) * 10) / 10;
    if (this.counters.polls === 0 || this.problem) {
      if (this.counters.polls > 0) this.counters.reconnects++;
      log.info("{plc} is connected", { plc: this.options.name });
    }
    this.counters.polls++;
    this.failures = 0;
    this.problem = undefined;
    this.absorb(this.tags.names, readings);
  }

  /** Publishes whatever is news in the readings of `tags`. */
  absorb(tags: readonly string[], readings: Reading[]): void {
    const updates = this.tags.absorb(tags, readings);
    const bad = updates.filter((update) => update.quality === "bad");
    if (bad.length > 0) {
      const [{ plc, tag, error }] = bad;
      const others = bad.length > 1 ? ` (and ${bad.length - 1} more)` : "";
      log.warn("{plc}/{tag}{others} is bad: {error}", { plc, tag, others, error });
    }
    this.#publish(updates);
  }

  /** The link is gone. An outage is logged when it begins and when its reason changes. */
  lost(reason: string): void {
    this.failures++;
    if (reason !== this.problem) {
      log.warn("{plc} is away: {reason}", { plc: this.options.name, reason });
    }
    this.release(reason);
  }

  /** Closes the link, answers every writer, and turns every tag bad. */
  release(reason: string): void {
    this.link?.close();
    this.link = undefined;
    this.writes.finish();
    this.writes.refuseWaiting(reason);
    if (reason === this.problem) return;
    this.problem = reason;
    this.#publish(this.tags.spoil(reason));
  }

  #publish(updates: TagUpdate[]): void {
    if (updates.length > 0) this.options.publish(updates);
  }
}
