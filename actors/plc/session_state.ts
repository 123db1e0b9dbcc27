import { loggerFor } from "../log.ts";
import type { TagUpdate } from "../messages.ts";
import { Outage } from "../outage.ts";
import type { PlcDriver, PlcLink, Reading } from "./driver.ts";
import { type PollGroup, PollSchedule } from "./poll_schedule.ts";
import { RequestQueue } from "./request_queue.ts";
import { type TagRules, TagTable } from "./tag_table.ts";

const log = loggerFor("plc");

/** How long a link may be silent before it is pinged, in milliseconds. */
const KEEP_ALIVE = 5_000;

/** What a session is given. Times are in milliseconds. */
export interface SessionOptions<Link extends PlcLink = PlcLink> {
  name: string;
  driver: PlcDriver<Link>;
  /** The tags to poll. */
  tags: readonly TagRules[];
  /** The period of the polls, for tags that have none of their own. */
  poll: number;
  /** How long a connect, a whole poll or a request may take, and how long a request may wait. */
  timeout: number;
  /** Lets any tag be written, listed or not, as the library classes do. */
  unrestricted?: boolean;
  /** Gets the changes of one poll. */
  publish(updates: readonly TagUpdate[]): void;
  /** Hears of each attempt that failed and each link that was lost, and with no reason, of success. */
  linkChanged?(problem: string | undefined): void;
}

/** What a session knows. It lives outside the machine, so that a crash can still turn tags bad. */
export class SessionState {
  readonly options: SessionOptions;
  readonly tags: TagTable;
  readonly schedule = new PollSchedule();
  readonly requests: RequestQueue;
  readonly counters = { polls: 0, pollMs: 0, lastPollMs: 0, reconnects: 0, writes: 0 };

  link: PlcLink | undefined;
  /** Why the PLC is away, until it has answered a poll or a ping. */
  problem: string | undefined;
  /** Attempts since it last did. */
  failures = 0;
  /** Whether a request goes before a poll that is due. They take turns, so that neither starves. */
  isRequestsTurn = false;

  readonly #outage = new Outage();
  #hasAnswered = false;
  #pingAt = 0;

  constructor(options: SessionOptions) {
    this.options = options;
    this.tags = new TagTable(options.name);
    this.requests = new RequestQueue(options.name);
    this.define(options.tags);
  }

  /** How long until a poll or a ping is due. */
  get rest(): number {
    return Math.min(this.schedule.next?.dueAt ?? Infinity, this.#pingAt) - performance.now();
  }

  define(tags: readonly TagRules[]): void {
    this.tags.define(tags);
    this.schedule.define(tags, this.options.poll);
  }

  async connect(onLost: (error: Error) => void, onProgress: () => void): Promise<void> {
    this.link = this.options.driver.open(onLost, onProgress);
    await this.link.ready;
  }

  connected(): void {
    this.schedule.restart();
    this.#pingAt = 0;
  }

  /** Reads the group that is due, or else pings. It changes nothing: the link may be given up first. */
  async poll(): Promise<Poll> {
    const startedAt = performance.now();
    const group = this.schedule.next;
    // A timer can fire a moment early.
    if (group && group.dueAt <= startedAt + 1) {
      return { startedAt, group, readings: await this.link!.read(group.tags) };
    }
    await this.link!.ping();
    return { startedAt, readings: [] };
  }

  polled({ startedAt, group, readings }: Poll): void {
    const isBack = !this.#hasAnswered || this.problem !== undefined;
    if (isBack && this.#hasAnswered) this.counters.reconnects++;
    if (isBack) log.info("{plc} is connected", { plc: this.options.name });
    this.#hasAnswered = this.isRequestsTurn = true;
    this.#pingAt = performance.now() + KEEP_ALIVE;
    this.failures = 0;
    this.#outage.end();
    this.problem = undefined;
    if (group) {
      this.schedule.advance(group);
      this.counters.polls++;
      this.counters.lastPollMs = Math.round((performance.now() - startedAt) * 10) / 10;
      this.counters.pollMs += this.counters.lastPollMs;
      this.#announce(this.tags.absorb(group.tags, readings, { slack: group.period / 2 }));
    }
    if (isBack) this.options.linkChanged?.(undefined);
  }

  /** The polled tags that the current request has written. */
  writtenTags(): string[] {
    return this.requests.current!.written.filter((tag) => this.tags.rulesOf(tag));
  }

  /** Publishes what a write has left in `tags`. A deadband would make it seem not to have worked. */
  readBack(tags: readonly string[], readings: Reading[]): void {
    this.#announce(this.tags.absorb(tags, readings, { exactly: true }));
  }

  /** The link is gone. */
  lost(reason: string): void {
    this.failures++;
    if (this.#outage.isNews(reason)) {
      log.warn("{plc} is away: {reason}", { plc: this.options.name, reason });
    }
    this.release(reason);
    this.options.linkChanged?.(reason);
  }

  /** Closes the link, answers every caller, and turns every tag bad. */
  release(reason: string): void {
    this.link?.close();
    this.link = undefined;
    this.requests.finish(reason);
    this.requests.refuseWaiting(reason);
    if (reason === this.problem) return;
    this.problem = reason;
    this.spoil();
  }

  /** While the PLC is away, turns bad whichever tags are not yet. */
  spoil(): void {
    if (this.problem !== undefined) this.#publish(this.tags.spoil(this.problem));
  }

  /** Publishes what was read, and logs the tags that turned out bad. */
  #announce(updates: TagUpdate[]): void {
    const bad = updates.filter((update) => update.quality === "bad");
    if (bad.length > 0) {
      const [{ plc, tag, error }] = bad;
      const others = bad.length > 1 ? ` (and ${bad.length - 1} more)` : "";
      log.warn("{plc}/{tag}{others} is bad: {error}", { plc, tag, others, error });
    }
    this.#publish(updates);
  }

  #publish(updates: TagUpdate[]): void {
    if (updates.length > 0) this.options.publish(updates);
  }
}

/** What one poll brought. A ping has no group. */
export interface Poll {
  startedAt: number;
  group?: PollGroup;
  readings: Reading[];
}
