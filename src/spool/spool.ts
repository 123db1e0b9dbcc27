import { Buffer } from "node:buffer";
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { type Batch, MAX_BATCH, type Source } from "../../actors/database/source.ts";
import { messageOf } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";
import type { QueueReport } from "../../actors/supervisor/tree.ts";
import { findSegments, loadCursor, type Place, saveCursor } from "./recovery.ts";
import { encodeEntry, Segment } from "./segment.ts";

const log = loggerFor("spool");

const MAX_SEGMENT = 4 * 1024 * 1024;
/** How much waits in memory while the disk takes nothing, in bytes. */
const MAX_IN_MEMORY = 32 * 1024 * 1024;
/** The most bytes that are dropped to make room for one batch. If that does not help, more would not. */
const MAX_SACRIFICE = 2 * MAX_SEGMENT;

/** The folders of the spools that this process has open. */
const inUse = new Set<string>();
/** Those that it is closing. On a stalled disk that can outlast the wait for it. */
const closing = new Map<string, Promise<void>>();

/**
 * A queue on disk, of anything that JSON can hold. Each run of the gateway numbers its items in a
 * stream of its own, so that neither a copied nor a restored data folder can reuse a number.
 */
export class Spool implements Source<unknown>, AsyncDisposable {
  onAdded: (() => void) | undefined;
  /** The most bytes that it keeps. */
  limit: number;
  /** How many items were dropped for want of room, or found damaged. */
  dropped = 0;
  /** What is wrong with the disk now. */
  problem: string | undefined;

  readonly #folder: string;
  readonly #stream = crypto.randomUUID();
  /** Oldest first. */
  readonly #segments: Segment[];
  #growing: Segment | undefined;
  #order: number;
  #nextNumber = 1;
  /** How far the oldest segment has been delivered. */
  #cursor: Place | undefined;
  #handedOut: { segment: Segment; upTo: Place; count: number; damaged: number } | undefined;
  #isDropping = false;
  #isShedding = false;
  #busy: Promise<unknown> = Promise.resolve();

  private constructor(folder: string, limit: number, segments: Segment[]) {
    this.#folder = folder;
    this.limit = limit;
    this.#segments = segments;
    this.#order = segments.at(-1)?.order ?? 0;
  }

  /** Opens the spool in `folder`, with whatever earlier runs have left in it. */
  static async open(folder: string, limit: number): Promise<Spool> {
    await closing.get(folder)?.catch(() => {});
    const segments = await findSegments(folder);
    const spool = new Spool(folder, limit, segments);
    if (segments.length > 0) spool.#cursor = await loadCursor(folder, segments[0]);
    inUse.add(folder);
    return spool;
  }

  /** Warns of each spool under `parent` that holds rows and is not open, as after a table is renamed. */
  static async warnOfStranded(parent: string): Promise<void> {
    const namesIn = (folder: string): Promise<string[]> => readdir(folder).catch(() => []);
    for (const name of await namesIn(parent)) {
      const folder = join(parent, name);
      if (inUse.has(folder) || !(await namesIn(folder)).some(Segment.isName)) continue;
      log.warn(
        "Rows wait in {folder}, but nothing sends them. Record there again, or delete the folder",
        { folder },
      );
    }
  }

  get depth(): number {
    const [oldest] = this.#segments;
    const delivered = oldest && this.#cursor ? this.#cursor.number - oldest.first : 0;
    return countOf(this.#segments) - delivered;
  }

  get size(): number {
    return sizeOf(this.#segments);
  }

  /**
   * Resolves once the items are on the disk, or if that takes nothing, in memory. It drops the oldest
   * to make room, but those that are expendable are themselves dropped once it is half full.
   */
  append(offered: unknown[], isExpendable?: (index: number) => boolean): Promise<void> {
    return this.#inTurn(async () => {
      const items = isExpendable ? this.#shed(offered, isExpendable) : offered;
      if (items.length === 0) return;
      const line = encodeEntry({ first: this.#nextNumber, items });
      while (this.#segments.length > 0 && this.size + line.length > this.limit) {
        await this.#drop(this.#segments[0], `it has reached its limit of ${this.limit} bytes`);
      }
      await this.#store(line, items.length);
      this.#nextNumber += items.length;
      this.onAdded?.();
    });
  }

  next(): Promise<Batch<unknown>> {
    return this.#inTurn(async () => {
      const [segment] = this.#segments;
      this.#handedOut = undefined;
      if (!segment) return { items: [] };
      const from = this.#cursor ?? { offset: 0, number: segment.first };
      let { offset, number: first } = from;
      let items: unknown[] = [];
      for await (const { entry, after } of segment.read(offset)) {
        const follows = entry?.first === first + items.length &&
          items.length + entry.items.length <= MAX_BATCH;
        if (items.length > 0 && !follows) break;
        if (items.length === 0) first = entry?.first ?? first;
        items = items.concat(entry?.items ?? []);
        offset = after;
      }
      const number = offset >= segment.size ? segment.end : first + items.length;
      this.#handedOut = {
        segment,
        upTo: { offset, number },
        count: items.length,
        damaged: number - from.number - items.length,
      };
      return { items, origin: { stream: segment.stream, first } };
    });
  }

  acknowledge(): Promise<void> {
    return this.#inTurn(async () => {
      if (!this.#handedOut) return;
      const { segment, upTo, count, damaged } = this.#handedOut;
      this.#handedOut = undefined;
      // It was dropped while it was on its way, but has arrived after all.
      if (segment !== this.#segments[0]) return void (this.dropped -= count);
      if (damaged > 0) {
        log.error("{count} rows in {file} are damaged, and are skipped", {
          count: damaged,
          file: join(this.#folder, segment.name),
        });
      }
      this.dropped += Math.max(damaged, 0);
      this.#cursor = upTo;
      if (upTo.offset >= segment.size && segment !== this.#growing) await this.#remove(segment);
      if (this.depth === 0) this.#isDropping = this.#isShedding = false;
      await saveCursor(this.#folder, this.#segments[0], this.#cursor);
    });
  }

  /** The limit counts bytes, so the one in rows is an estimate from those that wait. */
  report(): QueueReport {
    const held = countOf(this.#segments);
    return {
      depth: this.depth,
      limit: Math.round(this.limit / (held > 0 ? this.size / held : 50)),
      overflows: this.dropped,
    };
  }

  close(): Promise<void> {
    const closed: Promise<void> = this.#inTurn(async () => {
      inUse.delete(this.#folder);
      // A delivery that ends after this must not touch the files: they may be a successor's.
      this.#handedOut = undefined;
      await this.#growing?.close();
      await this.#clearIfDelivered();
      const count = Math.min(countOf(this.#inMemory), this.depth);
      if (count > 0) log.error("{count} rows never reached the disk, and are lost", { count });
    }).finally(() => closing.get(this.#folder) === closed && closing.delete(this.#folder));
    closing.set(this.#folder, closed);
    return closed;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  get #inMemory(): Segment[] {
    return this.#segments.filter(({ isOnDisk }) => !isOnDisk);
  }

  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const done = this.#busy.then(work);
    this.#busy = done.catch(() => {});
    return done;
  }

  #shed(offered: unknown[], isExpendable: (index: number) => boolean): unknown[] {
    let room = Math.min(this.limit, this.problem ? MAX_IN_MEMORY : Infinity) / 2 - this.size;
    const items = offered.filter((item, index) =>
      (room -= Buffer.byteLength(JSON.stringify(item)) + 1) >= 0 || !isExpendable(index)
    );
    if (items.length === offered.length) return items;
    this.dropped += offered.length - items.length;
    if (!this.#isShedding) {
      log.error("The spool in {folder} is half full: dropping the rows that matter least", {
        folder: this.#folder,
      });
    }
    this.#isShedding = true;
    return items;
  }

  async #store(line: Buffer, count: number): Promise<void> {
    for (let sacrificed = 0;;) {
      try {
        await this.#appendTo(this.#folder, line, count);
        if (this.problem) {
          log.info("The spool in {folder} can be written again", { folder: this.#folder });
        }
        return this.problem = undefined;
      } catch (error) {
        const isFull = ["ENOSPC", "EDQUOT"].includes((error as { code?: string }).code!);
        const reason = isFull ? "the disk is full" : messageOf(error);
        if (!this.problem) {
          log.error("Cannot write the spool in {folder}: {reason}", {
            folder: this.#folder,
            reason,
          });
        }
        const wasFailing = this.#segments.at(-1)?.isOnDisk === false;
        this.problem = reason;
        const [oldest] = this.#segments;
        if (!isFull || wasFailing || !oldest?.isOnDisk || sacrificed >= MAX_SACRIFICE) break;
        sacrificed += oldest.size;
        await this.#drop(oldest, reason);
      }
    }
    // Dropping what is on the disk would free no memory.
    while (sizeOf(this.#inMemory) > MAX_IN_MEMORY) {
      await this.#drop(this.#inMemory[0], this.problem!);
    }
    // The database may well be there, so the rows still go to it.
    await this.#appendTo(undefined, line, count);
  }

  /** Appends to the growing segment, or to a new one in `folder`, or without a folder, in memory. */
  async #appendTo(folder: string | undefined, line: Buffer, count: number): Promise<void> {
    const growing = this.#growing;
    const fits = growing?.isOnDisk === (folder !== undefined) &&
      growing.size < Math.min(MAX_SEGMENT, this.limit / 8);
    const segment = fits
      ? growing
      : new Segment(folder, ++this.#order, this.#stream, this.#nextNumber);
    try {
      await segment.append(line, count);
    } catch (error) {
      if (fits) this.#growing = undefined;
      await (fits ? segment.close() : segment.remove().catch(() => {}));
      throw error;
    }
    if (fits) return;
    await growing?.close();
    await this.#clearIfDelivered();
    this.#segments.push(this.#growing = segment);
  }

  async #clearIfDelivered(): Promise<void> {
    if (this.depth > 0) return;
    while (this.#segments.length > 0) await this.#remove(this.#segments[0]);
  }

  async #drop(segment: Segment, reason: string): Promise<void> {
    const before = this.depth;
    await this.#remove(segment);
    if (this.depth === before) return;
    this.dropped += before - this.depth;
    if (!this.#isDropping) {
      log.error("The spool in {folder} is dropping its oldest rows: {reason}", {
        folder: this.#folder,
        reason,
      });
    }
    this.#isDropping = true;
  }

  async #remove(segment: Segment): Promise<void> {
    if (segment === this.#segments[0]) this.#cursor = undefined;
    if (segment === this.#growing) this.#growing = undefined;
    this.#segments.splice(this.#segments.indexOf(segment), 1);
    await segment.remove().catch((error) =>
      log.warn("Cannot remove {file}: {reason}", { file: segment.name, reason: messageOf(error) })
    );
  }
}

function countOf(segments: readonly Segment[]): number {
  return segments.reduce((sum, { first, end }) => sum + end - first, 0);
}

function sizeOf(segments: readonly Segment[]): number {
  return segments.reduce((sum, { size }) => sum + size, 0);
}
