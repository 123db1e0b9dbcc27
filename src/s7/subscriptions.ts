import { messageOf } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";
import type { TagUpdate } from "../../actors/messages.ts";
import type { TagRules } from "../../actors/plc/tag_table.ts";

const log = loggerFor("s7");

interface Subscription {
  /** The item for each tag. */
  items: Map<string, string>;
  poll: number;
  listener(update: TagUpdate): unknown;
}

/** Who listens to which tags, and the latest update of each. */
export class Subscriptions {
  readonly #all = new Set<Subscription>();
  readonly #latest = new Map<string, TagUpdate>();
  readonly #poll: (tags: TagRules[]) => void;

  /** `poll` hears which tags are wanted, and how often, whenever that changes. */
  constructor(poll: (tags: TagRules[]) => void) {
    this.#poll = poll;
  }

  /** Begins a subscription with what is known already, and returns the function that ends it. */
  add(subscription: Subscription): () => void {
    const known = [...subscription.items.keys()].flatMap((tag) => this.#latest.get(tag) ?? []);
    // Later, so that the listener can use what this call returns.
    queueMicrotask(() => {
      for (const update of known) this.#tell(subscription, update);
    });
    this.#all.add(subscription);
    this.#repoll();
    return () => {
      if (this.#all.delete(subscription)) this.#repoll();
    };
  }

  publish(updates: readonly TagUpdate[]): void {
    for (const update of updates) this.#latest.set(update.tag, update);
    const subscriptions = [...this.#all];
    for (const update of updates) {
      for (const subscription of subscriptions) this.#tell(subscription, update);
    }
  }

  /** Turns every good tag bad, since nothing polls it any more. */
  spoil(): void {
    const bad = { value: null, quality: "bad", time: Date.now(), error: "disconnected" } as const;
    const good = [...this.#latest.values()].filter(({ quality }) => quality === "good");
    this.publish(good.map((update) => ({ ...update, ...bad })));
  }

  #repoll(): void {
    const polls = new Map<string, number>();
    for (const { items, poll } of this.#all) {
      for (const tag of items.keys()) polls.set(tag, Math.min(poll, polls.get(tag) ?? poll));
    }
    for (const tag of this.#latest.keys()) if (!polls.has(tag)) this.#latest.delete(tag);
    this.#poll([...polls].map(([name, poll]) => ({ name, poll })));
  }

  async #tell(subscription: Subscription, update: TagUpdate): Promise<void> {
    const item = subscription.items.get(update.tag);
    if (item === undefined || !this.#all.has(subscription)) return;
    // An earlier listener may have disconnected, which makes this update old news.
    if (this.#latest.get(update.tag) !== update) return;
    try {
      await subscription.listener({ ...update, tag: item, value: structuredClone(update.value) });
    } catch (error) {
      log.error("The listener for {item} threw: {reason}", { item, reason: messageOf(error) });
    }
  }
}
