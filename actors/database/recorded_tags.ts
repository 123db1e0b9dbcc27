import type { TagUpdate } from "../messages.ts";

/** Picks the updates that go into one record: those of its tags that change a value or a quality. */
export class RecordedTags {
  /** Whether a tag is recorded. Undefined takes all, and is quicker. */
  #isRecorded: ((update: TagUpdate) => boolean) | undefined = () => false;
  readonly #badTags = new Set<string>();

  pick(updates: readonly TagUpdate[]): readonly TagUpdate[] {
    const own = this.#isRecorded ? updates.filter(this.#isRecorded) : updates;
    return own.filter((update) => !this.#isStillBad(update));
  }

  /** Changes which tags are recorded. Returns the rows that open and close records, given each tag's state. */
  select(
    isRecorded: ((update: TagUpdate) => boolean) | undefined,
    latest: Iterable<TagUpdate>,
  ): TagUpdate[] {
    const time = Date.now();
    const rows: TagUpdate[] = [];
    for (const update of latest) {
      const [was, is] = [this.#isRecorded?.(update) ?? true, isRecorded?.(update) ?? true];
      if (is && !was) rows.push({ ...update, time });
      if (was && !is) {
        rows.push({
          ...update,
          time,
          value: null,
          quality: "bad",
          error: "it is no longer recorded",
        });
      }
    }
    this.#isRecorded = isRecorded;
    return rows.filter((update) => !this.#isStillBad(update));
  }

  /** The rows that open a record in a new place, given each tag's state. */
  restate(latest: Iterable<TagUpdate>): readonly TagUpdate[] {
    const time = Date.now();
    this.#badTags.clear();
    return this.pick(Array.from(latest, (update) => ({ ...update, time })));
  }

  // A tag that stays bad for a new reason is news to clients, but no change in the record.
  #isStillBad({ plc, tag, quality }: TagUpdate): boolean {
    if (quality === "good" && this.#badTags.size === 0) return false;
    const key = `${plc}/${tag}`;
    const wasBad = this.#badTags.delete(key);
    if (quality === "bad") this.#badTags.add(key);
    return wasBad && quality === "bad";
  }
}
