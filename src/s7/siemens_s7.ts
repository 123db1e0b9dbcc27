import { checkRange, GantryError, MAX_DELAY, messageOf, show } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";
import type { TagUpdate, TagValue } from "../../actors/messages.ts";
import { type ConnectionStatus, Connector } from "../../actors/plc/connector.ts";
import { PlcError, type PlcLink, TagFault } from "../../actors/plc/driver.ts";
import { didYouMean } from "../text/suggest.ts";
import { parseAddress, type S7Address } from "./address.ts";
import { s7Driver, type S7Options } from "./driver.ts";

/** Aliases, each for an address, or for an address and the type to read it as. */
export type AddressDictionary = Record<string, string | { address: string; type?: string }>;

/** How to reach an S7 PLC, and how long to wait for it. */
export interface S7ConnectOptions extends S7Options {
  /** The deadline for connecting and for each read or write, in milliseconds. Default: 5,000. */
  timeout?: number;
}

interface Subscription {
  /** The item for each tag. */
  items: Map<string, string>;
  poll: number;
  listener(update: TagUpdate): unknown;
}

const log = loggerFor("s7");

/** A connection to one Siemens S7 PLC. An item is an alias from the dictionary, or an address. */
export class SiemensS7 implements AsyncDisposable {
  readonly #connector = new Connector<PlcLink>();
  readonly #subscriptions = new Set<Subscription>();
  readonly #latest = new Map<string, TagUpdate>();
  #dictionary: AddressDictionary = {};
  #items: string[] = [];
  /** The tags of the items. The driver keeps its plan for as long as this is the same array. */
  #tags: string[] = [];
  #errors = new Map<string, string>();

  /** Connects, or rejects with the reason. Once connected, it reconnects until `disconnect`. */
  async connect(options: S7ConnectOptions): Promise<void> {
    const driver = s7Driver({ ...options }, addressOf);
    const timeout = checkRange("timeout", options.timeout ?? 5_000, 1, MAX_DELAY);
    const connecting = this.#connector.connect({
      name: options.host,
      driver,
      timeout,
      publish: (updates) => this.#publish(updates),
      onOutage: (error) => log.warn("{reason}", { reason: error.message }),
    });
    this.#spoil();
    await connecting;
  }

  /** Lets the request under way finish, and closes the link. Items and subscriptions are kept. */
  async disconnect(): Promise<void> {
    const closing = this.#connector.disconnect();
    this.#spoil();
    await closing;
  }

  /** The same as `disconnect`. */
  close(): Promise<void> {
    return this.disconnect();
  }

  /** Disconnects at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.disconnect();
  }

  /** The state of the link. It is `connecting` again during an outage. */
  getStatus(): ConnectionStatus {
    return this.#connector.status;
  }

  /** Replaces the aliases and clears the items. One bad address refuses the whole dictionary. */
  setAddressDictionary(dictionary: AddressDictionary): void {
    if (typeof dictionary !== "object" || dictionary === null || Array.isArray(dictionary)) {
      throw new GantryError(
        "INVALID_OPTION",
        `a dictionary maps aliases to addresses, and is not ${show(dictionary)}`,
      );
    }
    for (const [alias, entry] of Object.entries(dictionary)) {
      try {
        if (typeof entry === "string") parseAddress(entry);
        else parseAddress(entry?.address, entry?.type);
      } catch (cause) {
        throw new PlcError("INVALID_ADDRESS", `${alias}: ${messageOf(cause)}`, { cause });
      }
    }
    this.#dictionary = structuredClone(dictionary);
    this.removeAllItems();
  }

  /** A copy of the dictionary. */
  showAddressDictionary(): AddressDictionary {
    return structuredClone(this.#dictionary);
  }

  /** Adds to what `readAllItems` reads. One unknown item refuses the whole call. */
  addItems(items: string | readonly string[]): void {
    this.#setItems([...new Set([...this.#items, ...[items].flat()])]);
  }

  /** Takes items out of what `readAllItems` reads. */
  removeItems(items: string | readonly string[]): void {
    const removed = new Set([items].flat());
    this.#setItems(this.#items.filter((item) => !removed.has(item)));
  }

  /** Clears the items. */
  removeAllItems(): void {
    this.#setItems([]);
    this.#errors = new Map();
  }

  /** The items, in the order in which they were added. */
  showAllItems(): string[] {
    return [...this.#items];
  }

  /** Reads every item. A bad one is null, and `getItemError` says why. It rejects if the link is down. */
  async readAllItems(): Promise<Record<string, TagValue | null>> {
    const items = this.#items;
    const readings = await this.#connector.session.read(this.#tags);
    this.#errors = new Map();
    return Object.fromEntries(readings.map((reading, index) => {
      if (!(reading instanceof TagFault)) return [items[index], reading];
      this.#errors.set(items[index], reading.reason);
      return [items[index], null];
    }));
  }

  /** Why `item` was null in the last result of `readAllItems`, or undefined if it was not. */
  getItemError(item: string): string | undefined {
    return this.#errors.get(item);
  }

  /** Writes once, in order. One bad item or value refuses the whole call, and nothing is written. */
  async writeItems(items: string | readonly string[], values: TagValue): Promise<void> {
    const [names, list] = Array.isArray(items) ? [items, values] : [[items], [values]];
    if (!Array.isArray(list) || list.length !== names.length) {
      throw new PlcError(
        "INVALID_VALUE",
        `a list of ${names.length} items needs as many values, not ${show(values)}`,
      );
    }
    const writes = Array.from(
      names,
      (item, index) => ({ tag: this.#tagOf(item), value: list[index] }),
    );
    await this.#connector.session.write(writes);
  }

  /**
   * Polls `items` every `poll` milliseconds (default 1,000), and tells `listener` of each one's first
   * value and of every change in value or quality. It returns the function that ends this.
   */
  subscribe(
    items: string | readonly string[],
    listener: (update: TagUpdate) => unknown,
    options: { poll?: number } = {},
  ): () => void {
    if (typeof listener !== "function") {
      throw new GantryError("INVALID_OPTION", `listener must be a function, not ${show(listener)}`);
    }
    const subscription = {
      items: new Map([items].flat().map((item) => [this.#tagOf(item), item])),
      poll: checkRange("poll", options.poll ?? 1_000, 1, MAX_DELAY),
      listener,
    };
    const known = [...subscription.items.keys()].flatMap((tag) => this.#latest.get(tag) ?? []);
    // Later, so that the listener can use what this call returns.
    queueMicrotask(() => {
      for (const update of known) {
        if (this.#latest.get(update.tag) === update) this.#tell(subscription, update);
      }
    });
    this.#subscriptions.add(subscription);
    this.#repoll();
    return () => void (this.#subscriptions.delete(subscription) && this.#repoll());
  }

  #setItems(items: string[]): void {
    this.#tags = items.map((item) => this.#tagOf(item));
    this.#items = items;
  }

  /** A tag carries its address, so that a new dictionary cannot redirect a write that is waiting. */
  #tagOf(item: string): string {
    if (typeof item === "string" && Object.hasOwn(this.#dictionary, item)) {
      const entry = this.#dictionary[item];
      if (typeof entry === "string") return `${item} (${entry})`;
      return `${item} (${entry.address}${entry.type ? ` as ${entry.type}` : ""})`;
    }
    try {
      parseAddress(item);
      return item;
    } catch (cause) {
      const aliases = Object.keys(this.#dictionary);
      if (aliases.length === 0 || typeof item !== "string") throw cause;
      const hint = didYouMean(item, aliases);
      const message = `${show(item)} is not in the dictionary. ${hint} ${messageOf(cause)}`;
      throw new PlcError("INVALID_ADDRESS", message, { cause });
    }
  }

  #repoll(): void {
    const polls = new Map<string, number>();
    for (const { items, poll } of this.#subscriptions) {
      for (const tag of items.keys()) polls.set(tag, Math.min(poll, polls.get(tag) ?? poll));
    }
    for (const tag of this.#latest.keys()) if (!polls.has(tag)) this.#latest.delete(tag);
    this.#connector.poll([...polls].map(([name, poll]) => ({ name, poll })));
  }

  #publish(updates: readonly TagUpdate[]): void {
    for (const update of updates) this.#latest.set(update.tag, update);
    const subscriptions = [...this.#subscriptions];
    for (const update of updates) {
      for (const subscription of subscriptions) {
        // A listener may have disconnected, which makes the rest of this batch old news.
        if (this.#latest.get(update.tag) === update) this.#tell(subscription, update);
      }
    }
  }

  async #tell(subscription: Subscription, update: TagUpdate): Promise<void> {
    const item = subscription.items.get(update.tag);
    if (item === undefined || !this.#subscriptions.has(subscription)) return;
    try {
      await subscription.listener({ ...update, tag: item, value: structuredClone(update.value) });
    } catch (error) {
      log.error("The listener for {item} threw: {reason}", { item, reason: messageOf(error) });
    }
  }

  #spoil(): void {
    const bad = { value: null, quality: "bad", time: Date.now(), error: "disconnected" } as const;
    const good = [...this.#latest.values()].filter(({ quality }) => quality === "good");
    this.#publish(good.map((update) => ({ ...update, ...bad })));
  }
}

function addressOf(tag: string): S7Address {
  const [address, type] = (/\(([^()]*)\)$/.exec(tag)?.[1] ?? tag).split(" as ");
  return parseAddress(address, type);
}
