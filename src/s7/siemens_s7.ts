import { checkRange, MAX_DELAY, refuseOption, show } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";
import type { TagUpdate, TagValue } from "../../actors/messages.ts";
import { type ConnectionStatus, Connector } from "../../actors/plc/connector.ts";
import { PlcError, type PlcLink } from "../../actors/plc/driver.ts";
import { readingsByName } from "../../actors/plc/readings.ts";
import { type AddressDictionary, addressOf, checkedDictionary, tagOf } from "./dictionary.ts";
import { s7Driver, type S7Options } from "./driver.ts";
import { Subscriptions } from "./subscriptions.ts";

export type { AddressDictionary };

/** How to reach an S7 PLC, and how long to wait for it. */
export interface S7ConnectOptions extends S7Options {
  /** The deadline for connecting and for each read or write, in milliseconds. Default: 5,000. */
  timeout?: number;
}

const log = loggerFor("s7");

/** A connection to one Siemens S7 PLC. An item is an alias from the dictionary, or an address. */
export class SiemensS7 implements AsyncDisposable {
  readonly #connector = new Connector<PlcLink>();
  readonly #subscriptions = new Subscriptions((tags) => this.#connector.poll(tags));
  #dictionary: AddressDictionary = {};
  #items: string[] = [];
  /** The tags of the items. The driver keeps its plan for as long as this is the same array. */
  #tags: string[] = [];
  #errors = new Map<string, string>();

  /** Connects, or rejects with the reason. Once connected, it reconnects until `disconnect`. */
  async connect(options: S7ConnectOptions): Promise<void> {
    // The copy turns missing options into an error about the host.
    const driver = s7Driver({ ...options }, addressOf);
    const timeout = checkRange("timeout", options.timeout ?? 5_000, 1, MAX_DELAY);
    const connecting = this.#connector.connect({
      name: options.host,
      driver,
      timeout,
      publish: (updates) => this.#subscriptions.publish(updates),
      onOutage: (error) => log.warn("{reason}", { reason: error.message }),
    });
    this.#subscriptions.spoil();
    await connecting;
  }

  /** Lets the request under way finish, and closes the link. Items and subscriptions are kept. */
  async disconnect(): Promise<void> {
    const closing = this.#connector.disconnect();
    this.#subscriptions.spoil();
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
    this.#dictionary = checkedDictionary(dictionary);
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
    const { values, faults } = readingsByName(
      items,
      await this.#connector.session.read(this.#tags),
    );
    this.#errors = faults;
    return values;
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
      (item, index) => ({ tag: tagOf(item, this.#dictionary), value: list[index] }),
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
    if (typeof listener !== "function") refuseOption("listener", "a function", listener);
    return this.#subscriptions.add({
      items: new Map([items].flat().map((item) => [tagOf(item, this.#dictionary), item])),
      poll: checkRange("poll", options.poll ?? 1_000, 1, MAX_DELAY),
      listener,
    });
  }

  #setItems(items: string[]): void {
    this.#tags = items.map((item) => tagOf(item, this.#dictionary));
    this.#items = items;
  }
}
