import { GantryError, show } from "../../../actors/errors.ts";
import { PlcError } from "../../../actors/plc/driver.ts";
import { jsonValue, type Sample } from "../../../actors/tag_json.ts";
import type { LogixLink } from "../../logix/driver.ts";
import type { Rights } from "../access/users.ts";
import type { PlcConfig } from "../config/plcs.ts";
import { type Caller, type TagHub, tagUrl } from "../tag_hub.ts";

/** The most lasting callbacks of one kind on one PLC. Past it the oldest goes: its caller probably has. */
const MAX_LISTENERS = 1_000;

/** What VRPC callers reach the gateway's tags through. */
export interface TagAccess {
  hub: TagHub;
  rights: Rights;
  /** Who is making the call that is under way. */
  caller(): Caller;
}

/** One of the gateway's PLCs, for remote callers. They reach its tags and nothing else, under its rules. */
class RemotePlc {
  constructor(
    protected readonly name: string,
    protected readonly config: PlcConfig,
    protected readonly access: TagAccess,
  ) {}

  /** The gateway keeps the connection, so this only says whether it stands. */
  connect(): true {
    if (this.isConnected()) return true;
    throw new PlcError(
      "NOT_CONNECTED",
      `${this.name} is away: ${
        this.access.hub.sessions.get(this.name)?.report().problem ?? "still connecting"
      }`,
    );
  }

  disconnect(): never {
    throw new GantryError(
      "FORBIDDEN",
      `${this.name} belongs to the gateway, which keeps it connected`,
    );
  }

  isConnected(): boolean {
    return this.access.hub.sessions.get(this.name)?.link !== undefined;
  }

  protected readableTags(): string[] {
    return [...this.config.tags.keys()].filter((tag) =>
      this.access.rights.mayRead(tagUrl(this.name, tag))
    );
  }

  /** The tag that has this name, or else this very address. */
  protected tagFor(item: unknown): string {
    if (typeof item !== "string") {
      throw new PlcError("UNKNOWN_TAG", `${show(item)} is not the name of a tag`);
    }
    return this.config.tags.has(item)
      ? item
      : this.config.tags.entries().find(([, { address }]) => address === item)?.[0] ?? item;
  }

  protected sample(item: unknown): Sample {
    const tag = this.tagFor(item);
    if (this.access.rights.mayRead(tagUrl(this.name, tag))) {
      return this.access.hub.get(this.name, tag);
    }
    throw new GantryError("FORBIDDEN", `VRPC callers may not read ${show(tag)}`);
  }

  protected valuesOf(items: string[]): Record<string, unknown> {
    return Object.fromEntries(items.map((item) => [item, this.sample(item).value]));
  }

  protected async write(pairs: [unknown, unknown][]): Promise<void> {
    const { hub, rights } = this.access;
    const caller = this.access.caller();
    if (pairs.length > 1_000) {
      throw new PlcError("BUSY", "one call writes at most 1000 tags. Nothing was sent");
    }
    const writes = pairs.map(([item, value]) => [this.tagFor(item), value] as const);
    const [denied] = writes.find(([tag]) => !rights.mayWrite(tagUrl(this.name, tag))) ?? [];
    if (denied === undefined) return await hub.writeAs(caller, this.name, writes);
    for (const [tag, value] of writes) hub.forbid(this.name, tag, value, caller);
    throw new GantryError(
      "FORBIDDEN",
      `VRPC callers may not write ${show(denied)}. Nothing was sent`,
    );
  }
}

/** The items and values of `writeItems`, in pairs. */
export function pairsOf(items: unknown, values: unknown): [unknown, unknown][] {
  if (!Array.isArray(items)) return [[items, values]];
  if (Array.isArray(values) && values.length === items.length) {
    return items.map((item, index) => [item, values[index]]);
  }
  throw new PlcError(
    "INVALID_VALUE",
    `there are ${items.length} items, so give a list of as many values. Nothing was sent`,
  );
}

/** A running S7, with the functions of `SiemensS7`. Its dictionary is its tags, and all of them are items at first. */
export class RemoteS7 extends RemotePlc {
  readonly #items = new Set(this.readableTags());

  getStatus(): string {
    return this.isConnected() ? "connected" : "connecting";
  }

  setAddressDictionary(): never {
    throw new GantryError(
      "FORBIDDEN",
      `the dictionary of ${this.name} is its tags in the gateway file`,
    );
  }

  showAddressDictionary(): Record<string, string> {
    return Object.fromEntries(
      this.readableTags().map((tag) => [tag, this.config.tags.get(tag)!.address]),
    );
  }

  addItems(items: string | string[]): void {
    this.valuesOf([items].flat());
    for (const item of [items].flat()) this.#items.add(item);
  }

  removeItems(items: string | string[]): void {
    for (const item of [items].flat()) this.#items.delete(item);
  }

  removeAllItems(): void {
    this.#items.clear();
  }

  showAllItems(): string[] {
    return [...this.#items];
  }

  readAllItems(): Record<string, unknown> {
    return this.valuesOf([...this.#items]);
  }

  getItemError(item: string): string | undefined {
    return this.sample(item).error;
  }

  writeItems(items: unknown, values: unknown): Promise<void> {
    return this.write(pairsOf(items, values));
  }
}

/** A running Logix controller, with the functions of `AllenBradley`. Tags come at the gateway's own rates. */
export class RemoteLogix extends RemotePlc implements Disposable {
  /** For each subscribed tag, the name by which it was asked for. */
  readonly #subscribed = new Map<string, string>();
  readonly #listeners = {
    data: [] as ((news: unknown) => void)[],
    error: [] as ((news: unknown) => void)[],
  };
  readonly #watch = this.access.hub.watch((updates) => {
    for (const { plc, tag, value, error } of updates) {
      const tagName = plc === this.name ? this.#subscribed.get(tag) : undefined;
      if (tagName !== undefined) this.#tell(tagName, jsonValue(value), error);
    }
  });

  getDiscoveredTags(): unknown[] {
    const link = this.#link;
    const roots = new Set(
      this.readableTags().map((tag) =>
        /^(Program:[^.]+\.)?[^.[{]+/i.exec(this.config.tags.get(tag)!.address)?.[0].toLowerCase()
      ),
    );
    return link?.discovered.filter(({ name }) => roots.has(name.toLowerCase())) ?? [];
  }

  readTag(tagName: string): { value: unknown; type: string | undefined } {
    const { value, error } = this.sample(tagName);
    if (error !== undefined) throw new PlcError("REFUSED", `cannot read ${tagName}: ${error}`);
    return { value, type: this.#link?.typeOf(this.config.tags.get(this.tagFor(tagName))!.address) };
  }

  readTagGroup(tagNames: string[]): Record<string, unknown> {
    return this.valuesOf([tagNames].flat());
  }

  getTagError(tagName: string): string | undefined {
    return this.sample(tagName).error;
  }

  writeTag(tagName: string, value: unknown): Promise<true> {
    return this.write([[tagName, value]]).then(() => true);
  }

  writeTagGroup(tags: Record<string, unknown>): Promise<true> {
    return this.write(Object.entries(tags ?? {})).then(() => true);
  }

  subscribe(tagNames: string | string[]): void {
    const samples = [tagNames].flat().map((name) => [name, this.sample(name)] as const);
    for (const [name, { value, error }] of samples) {
      this.#subscribed.set(this.tagFor(name), name);
      this.#tell(name, value, error);
    }
  }

  unsubscribe(tagNames: string | string[]): void {
    for (const name of [tagNames].flat()) this.#subscribed.delete(this.tagFor(name));
  }

  onData(listener: (data: unknown) => void): "subscribed" {
    return this.#listen("data", listener);
  }

  onError(listener: (error: unknown) => void): "subscribed" {
    return this.#listen("error", listener);
  }

  [Symbol.dispose](): void {
    this.#watch[Symbol.dispose]();
  }

  get #link(): LogixLink | undefined {
    return this.access.hub.sessions.get(this.name)?.link as LogixLink | undefined;
  }

  #listen(kind: "data" | "error", listener: (news: unknown) => void): "subscribed" {
    if (typeof listener !== "function") {
      throw new GantryError(
        "INVALID_ARGUMENT",
        `the listener must be a function, not ${show(listener)}`,
      );
    }
    if (this.#listeners[kind].push(listener) > MAX_LISTENERS) this.#listeners[kind].shift();
    return "subscribed";
  }

  #tell(tagName: string, value: unknown, error: string | undefined): void {
    const news = error === undefined
      ? { tagName, value }
      : { tagName, message: `cannot read ${tagName}: ${error}` };
    for (const listener of this.#listeners[error === undefined ? "data" : "error"]) listener(news);
  }
}
