import { GantryError, show } from "../../../actors/errors.ts";
import { PlcError } from "../../../actors/plc/driver.ts";
import { jsonValue } from "../../../actors/tag_json.ts";
import type { LogixLink } from "../../logix/driver.ts";
import { RemotePlc } from "./remote_plc.ts";

/** The most lasting callbacks of one kind on one PLC. Past it the oldest goes: its caller probably has. */
const MAX_LISTENERS = 1_000;

/** A running Logix controller, with the functions of `AllenBradley`. Tags come at the gateway's own rates. */
export class RemoteLogix extends RemotePlc implements Disposable {
  /** For each subscribed tag, the names by which it was asked for: its own, and its address. */
  readonly #subscribed = new Map<string, Set<string>>();
  readonly #listeners = {
    data: new Set<(news: unknown) => void>(),
    error: new Set<(news: unknown) => void>(),
  };
  readonly #watch = this.access.hub.watch((updates) => {
    for (const { plc, tag, value, error } of updates) {
      if (plc !== this.name) return;
      for (const name of this.#subscribed.get(tag) ?? []) this.#tell(name, jsonValue(value), error);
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
    return this.write({ items: [tagName], values: [value] }).then(() => true);
  }

  writeTagGroup(tags: Record<string, unknown>): Promise<true> {
    return this.write({ group: tags }).then(() => true);
  }

  subscribe(tagNames: string | string[]): void {
    const samples = [tagNames].flat().map((name) => [name, this.sample(name)] as const);
    for (const [name, { value, error }] of samples) {
      const tag = this.tagFor(name);
      this.#subscribed.set(tag, new Set(this.#subscribed.get(tag)).add(name));
      this.#tell(name, value, error);
    }
  }

  unsubscribe(tagNames: string | string[]): void {
    for (const name of [tagNames].flat()) this.#subscribed.get(this.tagFor(name))?.delete(name);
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
    const listeners = this.#listeners[kind].add(listener);
    if (listeners.size > MAX_LISTENERS) listeners.delete(listeners.values().next().value!);
    return "subscribed";
  }

  #tell(tagName: string, value: unknown, error: string | undefined): void {
    const news = error === undefined
      ? { tagName, value }
      : { tagName, message: `cannot read ${tagName}: ${error}` };
    for (const listener of this.#listeners[error === undefined ? "data" : "error"]) listener(news);
  }
}
