import { GantryError, messageOf, show } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";
import type { TagUpdate } from "../../actors/messages.ts";
import { PlcError } from "../../actors/plc/driver.ts";
import { notConnected } from "../../actors/plc/request_queue.ts";
import type { PlcSession } from "../../actors/plc/session.ts";
import { type Sample, sampleOf } from "../../actors/tag_json.ts";

/** Only for writes: the terminal thins out no line of this logger, however often it comes. */
const log = loggerFor("tags");
const hostLog = loggerFor("host");

const UNREAD = "not read yet";

/** The URL of a tag. */
export function tagUrl(plc: string, tag: string): string {
  return `/tags/${plc}/${tag}`;
}

/** Who asks for a write. */
export interface Caller {
  /** Its name, if it has logged in with one. */
  user?: string;
  /** Where it came from: an address, or a service. */
  source: string;
}

type Writes = readonly (readonly [tag: string, value: unknown])[];

/** A write to a PLC, or an attempt at one. */
export interface WriteRecord extends Caller {
  plc: string;
  tag: string;
  /** When it was asked for, in milliseconds since 1970. */
  time: number;
  /** The tag's value then, or null if that was bad. */
  old: unknown;
  /** The value that was asked for. */
  new: unknown;
  /** `written`, or the code of the error. */
  outcome: string;
  error?: string;
}

/** The tags of a running gateway. */
export interface Tags {
  /** The latest state of a tag. It throws if there is no such tag. */
  get(plc: string, tag: string): Sample;
  /**
   * Writes a tag that is `writable`, once. It rejects with a `PlcError`.
   *
   * @param user On whose behalf, for the audit.
   */
  write(plc: string, tag: string, value: unknown, user?: string): Promise<void>;
  /** Calls `listener` with the changes of each poll, until the result is disposed of. */
  watch(listener: (updates: readonly TagUpdate[]) => void): Disposable;
}

/** Where sessions, routes and recorders meet. It outlives each of them, and so their restarts. */
export class TagHub implements Tags {
  /** The sessions that are running, by the name of their PLC. */
  readonly sessions = new Map<string, PlcSession>();
  /** The latest update of every tag, by PLC and by tag, in the order of the settings. */
  readonly latest = new Map<string, Map<string, TagUpdate>>();
  /** Each hears of every write and every refusal. None may throw. */
  readonly auditors = new Set<(record: WriteRecord) => void>();

  readonly #listeners = new Set<(updates: readonly TagUpdate[]) => void>();

  /** Makes the tags of a PLC known, in the place of any that it had. They are bad until they have been read. */
  declare(plc: string, tags: readonly { name: string; unit?: string }[]): void {
    const unread = { value: null, quality: "bad", time: Date.now(), error: UNREAD } as const;
    this.latest.set(
      plc,
      new Map(tags.map(({ name: tag, unit }) => [tag, { plc, tag, unit, ...unread }])),
    );
  }

  /** The latest update of every tag of which there has been one. */
  *known(): Generator<TagUpdate> {
    for (const updates of this.latest.values()) {
      yield* updates.values().filter(({ error }) => error !== UNREAD);
    }
  }

  /** Takes the changes of one poll of one PLC. A listener that throws harms no other. */
  publish(updates: readonly TagUpdate[]): void {
    const latest = this.latest.get(updates[0].plc);
    for (const update of updates) latest?.set(update.tag, update);
    for (const listener of this.#listeners) {
      Promise.try(listener, updates).catch((error) => {
        hostLog.error("A listener to the tags failed: {reason}", {
          reason: messageOf(error),
          error,
        });
      });
    }
  }

  get(plc: string, tag: string): Sample {
    const update = this.latest.get(plc)?.get(tag);
    if (update) return sampleOf(update);
    throw new PlcError("UNKNOWN_TAG", `there is no tag ${show(tagUrl(plc, tag))}`);
  }

  write(plc: string, tag: string, value: unknown, user?: string): Promise<void> {
    return this.writeAs({ user, source: "a script" }, plc, [[tag, value]]);
  }

  /** Makes writes to one PLC, all checked before any is sent, and has each audited. */
  writeAs(caller: Caller, plc: string, writes: Writes): Promise<void> {
    return this.audited(caller, plc, writes, () => {
      for (const [tag] of writes) this.get(plc, tag);
      const session = this.sessions.get(plc);
      if (!session) throw notConnected(plc, "its session is not running");
      return session.write(writes.map(([tag, value]) => ({ tag, value })));
    });
  }

  /** Runs `write`, which makes `writes`, and has each audited with its outcome. */
  async audited(
    caller: Caller,
    plc: string,
    writes: Writes,
    write: () => Promise<unknown>,
  ): Promise<void> {
    const records = writes.map(([tag, value]) => this.#begin(caller, plc, tag, value));
    try {
      await write();
      for (const record of records) this.#audit(record);
    } catch (error) {
      for (const record of records) this.#audit(record, error);
      throw error;
    }
  }

  /** Has a write audited that its caller had no right to make. */
  forbid(plc: string, tag: string, value: unknown, caller: Caller): void {
    this.#audit(
      this.#begin(caller, plc, tag, value),
      new GantryError("FORBIDDEN", "this login may not write it"),
    );
  }

  watch(listener: (updates: readonly TagUpdate[]) => void): Disposable {
    this.#listeners.add(listener);
    return { [Symbol.dispose]: () => void this.#listeners.delete(listener) };
  }

  #begin(caller: Caller, plc: string, tag: string, value: unknown): WriteRecord {
    const update = this.latest.get(plc)?.get(tag);
    return {
      ...caller,
      plc,
      tag,
      time: Date.now(),
      old: update ? sampleOf(update).value : null,
      new: value,
      outcome: "written",
    };
  }

  #audit(record: WriteRecord, failure?: unknown): void {
    const { user, source, plc, tag } = record;
    const entry = {
      caller: user === undefined ? source : `${user} at ${source}`,
      url: tagUrl(plc, tag).slice(0, 500),
      value: show(record.new),
    };
    if (failure === undefined) log.info("{caller} wrote {value} to {url}", entry);
    else {
      Object.assign(record, {
        outcome: failure instanceof GantryError ? failure.code : "FAILED",
        error: messageOf(failure),
      });
      log.warn("{caller} tried to write {value} to {url}: {reason}", {
        ...entry,
        reason: record.error,
      });
    }
    for (const auditor of this.auditors) auditor(record);
  }
}
