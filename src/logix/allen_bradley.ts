import { checkRange, MAX_DELAY, messageOf, refuseOption, show } from "../../actors/errors.ts";
import { isMapping } from "../../actors/is_mapping.ts";
import { loggerFor } from "../../actors/log.ts";
import type { TagUpdate, TagValue } from "../../actors/messages.ts";
import { Connector } from "../../actors/plc/connector.ts";
import { PlcError, TagFault } from "../../actors/plc/driver.ts";
import { readingsByName } from "../../actors/plc/readings.ts";
import { parseTagPath } from "./address.ts";
import { type DiscoveredTag, logixDriver, type LogixLink, type LogixOptions } from "./driver.ts";

const log = loggerFor("logix");

/** The options of an {@link AllenBradley}. */
export interface AllenBradleyOptions extends Omit<LogixOptions, "host"> {
  /** How long a request may take before the link counts as lost, in milliseconds. Default: 3000. */
  timeout?: number;
}

/** The news that a subscribed tag has a new value. */
export interface TagData {
  /** The tag, as it was subscribed to. */
  tagName: string;
  /** Its value. */
  value: TagValue;
}

/**
 * A ControlLogix, CompactLogix or Micro800 controller. Once it has connected, it reconnects by
 * itself until {@link disconnect}. Failures are `PlcError`s.
 *
 * @example
 * ```ts ignore
 * await using plc = new AllenBradley("192.168.1.10", { slot: 2 });
 * await plc.connect();
 * await plc.writeTag("Recipe", { TempSetPoint: 95.5 });
 * ```
 */
export class AllenBradley implements AsyncDisposable {
  readonly #options: LogixOptions;
  readonly #timeout: number;
  readonly #connector = new Connector<LogixLink>();
  readonly #rates = new Map<string, number>();
  readonly #dataListeners = new Set<(data: TagData) => unknown>();
  readonly #errorListeners = new Set<(error: PlcError) => unknown>();
  #faults = new Map<string, string>();
  #hasConnected = false;

  /** Creates a controller that is not yet connected. */
  constructor(ipAddress: string, { timeout = 3_000, ...options }: AllenBradleyOptions = {}) {
    if (typeof ipAddress !== "string" || ipAddress.trim() === "") {
      refuseOption("ipAddress", "the controller's address", ipAddress);
    }
    checkRange("port", options.port ?? 44_818, 1, 65_535);
    checkRange("slot", options.slot ?? 0, 0, 255);
    this.#timeout = checkRange("timeout", timeout, 1, MAX_DELAY);
    this.#options = { ...options, host: ipAddress.trim() };
  }

  /** The same as the constructor. */
  static create(ipAddress: string, options?: AllenBradleyOptions): AllenBradley {
    return new AllenBradley(ipAddress, options);
  }

  /** Connects, and discovers the controller's and the programs' tags. */
  async connect(): Promise<true> {
    if (this.isConnected()) return true;
    await this.#connector.connect({
      name: this.#options.host,
      driver: logixDriver(this.#options, (tag) => tag),
      timeout: this.#timeout,
      publish: (updates) => this.#announce(updates),
      onOutage: (error) => this.#tellError(error),
      // A call during an outage must not put an end to the reconnecting.
      keepsTrying: this.#hasConnected,
    });
    this.#hasConnected = true;
    return true;
  }

  /** Disconnects, and forgets the subscriptions and the discovered tags. */
  async disconnect(): Promise<true> {
    this.#hasConnected = false;
    this.#rates.clear();
    this.#connector.poll([]);
    await this.#connector.disconnect();
    return true;
  }

  /** Whether the controller answers. */
  isConnected(): boolean {
    return this.#connector.status === "connected";
  }

  /** The tags that were found on connecting. There are none while the controller is away. */
  getDiscoveredTags(): DiscoveredTag[] {
    return this.isConnected()
      ? structuredClone([...this.#connector.session.link?.discovered ?? []])
      : [];
  }

  /** Reads one tag, member, element or bit. It rejects if that cannot be read. */
  async readTag(tagName: string): Promise<{ value: TagValue; type: string }> {
    const { session } = this.#connector;
    const link = session.link;
    const [reading] = await session.read(checkedNames(tagName));
    if (reading instanceof TagFault) throw unreadable(tagName, reading.reason);
    return { value: reading, type: link!.typeOf(tagName)! };
  }

  /** Reads several in few requests. One that cannot be read is null, and {@link onError} hears why. */
  async readTagGroup(tagNames: string[]): Promise<Record<string, TagValue | null>> {
    const names = checkedNames(tagNames);
    const { values, faults } = readingsByName(names, await this.#connector.session.read(names));
    this.#faults = faults;
    for (const [name, reason] of faults) this.#tellError(unreadable(name, reason));
    return values;
  }

  /** Why a tag was null in the last {@link readTagGroup}. */
  getTagError(tagName: string): string | undefined {
    return this.#faults.get(tagName);
  }

  /** Writes one tag, once. Of a structure, it writes only the members that `value` has. */
  writeTag(tagName: string, value: unknown): Promise<true> {
    return this.writeTagGroup({ [tagName]: value });
  }

  /** Writes several. One bad value refuses them all before anything is sent. */
  async writeTagGroup(tags: Record<string, unknown>): Promise<true> {
    if (!isMapping(tags)) {
      throw new PlcError(
        "INVALID_VALUE",
        `give an object of tag names and values, not ${show(tags)}`,
      );
    }
    await this.#connector.session.write(
      Object.entries(tags).map(([tag, value]) => ({ tag, value })),
    );
    return true;
  }

  /** Polls tags every `rate` milliseconds, for {@link onData}. Subscribing again changes the rate. */
  subscribe(tagNames: string | string[], rate = 500): void {
    checkRange("rate", rate, 10, MAX_DELAY);
    for (const name of checkedNames(tagNames)) this.#rates.set(name, rate);
    this.#poll();
  }

  /** Stops polling tags. */
  unsubscribe(tagNames: string | string[]): void {
    for (const name of [tagNames].flat()) this.#rates.delete(name);
    this.#poll();
  }

  /** Calls `listener` with the first value of each subscribed tag, and with every change. */
  onData(listener: (data: TagData) => unknown): "subscribed" {
    this.#dataListeners.add(checkedListener(listener));
    return "subscribed";
  }

  /** Calls `listener` once for each outage, and when a tag of a subscription or a group cannot be read. */
  onError(listener: (error: PlcError) => unknown): "subscribed" {
    this.#errorListeners.add(checkedListener(listener));
    return "subscribed";
  }

  /** The same as {@link disconnect}. */
  async close(): Promise<void> {
    await this.disconnect();
  }

  /** The same as {@link disconnect}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #poll(): void {
    this.#connector.poll(Array.from(this.#rates, ([name, poll]) => ({ name, poll })));
  }

  // Deferred, so that it is known by then whether bad tags mean an outage, which is told only once.
  #announce(updates: readonly TagUpdate[]): void {
    Promise.resolve().then(() => {
      for (const { tag, value, error } of updates) {
        if (!this.#rates.has(tag)) continue;
        if (value !== null) {
          // A copy each: the session finds changes by comparing with the value that it published.
          for (const listener of this.#dataListeners) {
            tell(listener, { tagName: tag, value: structuredClone(value) });
          }
        } else if (this.isConnected()) this.#tellError(unreadable(tag, error));
      }
    });
  }

  #tellError(error: PlcError): void {
    for (const listener of this.#errorListeners) tell(listener, error);
  }
}

function unreadable(tag: string, reason: string | undefined): PlcError {
  return new PlcError("REFUSED", `cannot read ${tag}: ${reason}`);
}

function checkedNames(tagNames: string | string[]): string[] {
  const names = [tagNames].flat();
  for (const name of names) parseTagPath(name);
  return names;
}

function checkedListener<Listener>(listener: Listener): Listener {
  if (typeof listener !== "function") refuseOption("listener", "a function", listener);
  return listener;
}

function tell<News>(listener: (news: News) => unknown, news: News): void {
  Promise.try(listener, news).catch((error) =>
    log.error("A listener failed: {reason}", { reason: messageOf(error), error })
  );
}
