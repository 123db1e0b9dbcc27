import { GantryError } from "../../../actors/errors.ts";
import { RemotePlc } from "./remote_plc.ts";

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
    return this.write({ items, values });
  }
}
