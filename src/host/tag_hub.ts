import { messageOf, show } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";
import type { TagUpdate } from "../../actors/messages.ts";
import { PlcError } from "../../actors/plc/driver.ts";
import type { PlcSession } from "../../actors/plc/session.ts";
import { notConnected } from "../../actors/plc/request_queue.ts";
import { type Sample, sampleOf } from "../../actors/tag_json.ts";

const log = loggerFor("tags");

/** The URL of a tag. */
export function tagUrl(plc: string, tag: string): string {
  return `/tags/${plc}/${tag}`;
}

/** The tags of a running gateway. */
export interface Tags {
  /** The latest state of a tag. It throws if there is no such tag. */
  get(plc: string, tag: string): Sample;
  /**
   * Writes a tag that is `writable`, once. It rejects with a `PlcError`.
   *
   * @param caller Who asks, for the log.
   */
  write(plc: string, tag: string, value: unknown, caller?: string): Promise<void>;
  /** Calls `listener` with the changes of each poll, until the result is disposed of. */
  watch(listener: (updates: readonly TagUpdate[]) => void): Disposable;
}

/** Where sessions, routes and recorders meet. It outlives each of them, and so their restarts. */
export class TagHub implements Tags {
  /** The sessions that are running, by the name of their PLC. */
  readonly sessions = new Map<string, PlcSession>();
  /** The latest update of every tag, by PLC and by tag, in the order of the settings. */
  readonly latest = new Map<string, Map<string, TagUpdate>>();

  readonly #listeners = new Set<(updates: readonly TagUpdate[]) => void>();

  /** Makes the tags of a PLC known. They are bad until they have been read. */
  declare(plc: string, tags: readonly { name: string; unit?: string }[]): void {
    const unread = {
      value: null,
      quality: "bad",
      time: Date.now(),
      error: "not read yet",
    } as const;
    this.latest.set(
      plc,
      new Map(tags.map(({ name: tag, unit }) => [tag, { plc, tag, unit, ...unread }])),
    );
  }

  /** Takes the changes of one poll of one PLC. A listener that throws harms no other. */
  publish(updates: readonly TagUpdate[]): void {
    const latest = this.latest.get(updates[0].plc)!;
    for (const update of updates) latest.set(update.tag, update);
    for (const listener of this.#listeners) {
      Promise.try(listener, updates).catch((error) => {
        log.error("A listener to the tags failed: {reason}", { reason: messageOf(error), error });
      });
    }
  }

  get(plc: string, tag: string): Sample {
    const update = this.latest.get(plc)?.get(tag);
    if (update) return sampleOf(update);
    throw new PlcError("UNKNOWN_TAG", `there is no tag ${show(tagUrl(plc, tag))}`);
  }

  async write(plc: string, tag: string, value: unknown, caller = "a script"): Promise<void> {
    this.get(plc, tag);
    const entry = { caller, url: tagUrl(plc, tag), value: show(value) };
    try {
      const session = this.sessions.get(plc);
      if (!session) throw notConnected(plc, "its session is not running");
      await session.write([{ tag, value }]);
      log.info("{caller} wrote {value} to {url}", entry);
    } catch (error) {
      log.warn("{caller} tried to write {value} to {url}: {reason}", {
        ...entry,
        reason: messageOf(error),
      });
      throw error;
    }
  }

  watch(listener: (updates: readonly TagUpdate[]) => void): Disposable {
    this.#listeners.add(listener);
    return { [Symbol.dispose]: () => void this.#listeners.delete(listener) };
  }
}
