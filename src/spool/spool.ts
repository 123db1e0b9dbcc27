import type { Buffer } from "node:buffer";
import { readdir, readFile, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { type Batch, MAX_BATCH, type Source } from "../../actors/database/source.ts";
import { messageOf } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";
import type { QueueReport } from "../../actors/supervisor/tree.ts";
import { encodeEntry, Segment } from "./segment.ts";

const log = loggerFor("spool");

const MAX_SEGMENT = 4 * 1024 * 1024;
/** How much waits in memory while the disk takes nothing, in bytes. */
const MAX_IN_MEMORY = 32 * 1024 * 1024;
/** The most bytes that are dropped to make room for one batch. If that does not help, more would not. */
const MAX_SACRIFICE = 2 * MAX_SEGMENT;

/** The folders of the spools that this process has open. */
const inUse = new Set<string>();

/** A place in a segment: the offset of a line, and the number of its first item. */
interface Place {
  offset: number;
  number: number;
}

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
  readonly #segments: Segment[] = [];
  #growing: Segment | undefined;
  #order = 0;
  #nextNumber = 1;
  /** How far the oldest segment has been delivered. */
  #cursor: Place | undefined;
  #handedOut: { segment: Segment; upTo: Place; count: number; damaged: number } | undefined;
  #isDropping = false;
  #busy: Promise<unknown> = Promise.resolve();

  private constructor(folder: string, limit: number) {
    this.#folder = folder;
    this.limit = limit;
  }

  /** Opens the spool in `folder`, with whatever earlier runs have left in it. */
  static async open(folder: string, limit: number): Promise<Spool> {
    const spool = new Spool(folder, limit);
    await spool.#recover();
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

  /** Resolves once the items are on the disk, or if that takes nothing, in memory. It drops the oldest to make room. */
  append(items: unknown[]): Promise<void> {
    return this.#inTurn(async () => {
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
      if (this.depth === 0) this.#isDropping = false;
      await this.#saveCursor();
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
    return this.#inTurn(async () => {
      inUse.delete(this.#folder);
      await this.#growing?.close();
      await this.#clearIfDelivered();
      const count = Math.min(countOf(this.#inMemory), this.depth);
      if (count > 0) log.error("{count} rows never reached the disk, and are lost", { count });
    });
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

  // Only a hint, and so not synced: without it, the target is offered rows that it has already.
  async #saveCursor(): Promise<void> {
    const hint = { version: 1, segment: this.#segments[0]?.name, ...this.#cursor };
    await writeFile(join(this.#folder, "cursor.json"), JSON.stringify(hint)).catch(() => {});
  }

  async #recover(): Promise<void> {
    const names = await readdir(this.#folder).catch((error) =>
      error.code === "ENOENT" ? [] : Promise.reject(error)
    );
    const found = names.sort().flatMap((name) => Segment.named(this.#folder, name) ?? []);
    for (const [index, segment] of found.entries()) {
      segment.size = (await stat(join(this.#folder, segment.name))).size;
      const following = found[index + 1];
      if (following?.stream === segment.stream && following.order === segment.order + 1) {
        segment.end = following.first;
      } else await findEnd(segment);
      this.#segments.push(segment);
      this.#order = segment.order;
    }
    const hint = await readFile(join(this.#folder, "cursor.json"), "utf8").then(JSON.parse).catch(
      () => undefined,
    );
    const [oldest] = found;
    if (
      oldest && hint?.version === 1 && hint.segment === oldest.name && await isPlaceIn(oldest, hint)
    ) {
      this.#cursor = { offset: hint.offset, number: hint.number };
    }
  }
}

function countOf(segments: readonly Segment[]): number {
  return segments.reduce((sum, { first, end }) => sum + end - first, 0);
}

function sizeOf(segments: readonly Segment[]): number {
  return segments.reduce((sum, { size }) => sum + size, 0);
}

async function findEnd(segment: Segment): Promise<void> {
  for (let offset = 0; offset < segment.size;) {
    for await (const { entry, after } of segment.read(offset)) {
      if (entry) segment.end = entry.first + entry.items.length;
      offset = after;
    }
  }
}

/** A cursor has no checksum, and a wrong one would skip rows, so the segment must bear it out. */
async function isPlaceIn(segment: Segment, { offset, number }: Place): Promise<boolean> {
  if (!Number.isInteger(offset) || offset < 0 || offset > segment.size) return false;
  for await (const { entry } of segment.read(offset)) {
    if (entry) return entry.first === number;
  }
  return number === segment.end;
}
