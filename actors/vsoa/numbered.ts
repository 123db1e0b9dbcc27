/** Numbers stay below 2^30, where they are cheapest, and begin again from 0. */
const LAST_NUMBER = 0x3fff_ffff;

/**
 * Things that get a running number, and mostly leave soon. Under that churn, the tables that a `Map`
 * discards keep what has left alive, and collecting it took a fifth of a client's time.
 */
export class Numbered<Item extends { readonly seqno: number }> {
  size = 0;

  /** Each item is at its number modulo the length, which is a power of two. */
  #slots: (Item | undefined)[] = new Array(8);
  #last = 0;

  /** A number that no item has. It is for the next {@link add}. */
  nextNumber(): number {
    if (2 * this.size >= this.#slots.length) this.#grow();
    do this.#last = (this.#last + 1) & LAST_NUMBER; while (this.#slots[this.#slotOf(this.#last)]);
    return this.#last;
  }

  add(item: Item): void {
    this.#slots[this.#slotOf(item.seqno)] = item;
    this.size++;
  }

  /** Removes the item that has this number, if there is one, and returns it. */
  take(seqno: number): Item | undefined {
    const slot = this.#slotOf(seqno);
    const item = this.#slots[slot];
    if (item?.seqno !== seqno) return undefined;
    this.#slots[slot] = undefined;
    this.size--;
    return item;
  }

  /** The items, by their numbers. */
  all(): Item[] {
    return this.#slots.filter((item) => item !== undefined).sort((a, b) => a.seqno - b.seqno);
  }

  #slotOf(seqno: number): number {
    return seqno & (this.#slots.length - 1);
  }

  #grow(): void {
    const items = this.all();
    this.#slots = new Array(2 * this.#slots.length);
    for (const item of items) this.#slots[this.#slotOf(item.seqno)] = item;
  }
}
