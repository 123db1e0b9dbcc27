import { Buffer } from "node:buffer";
import { type Reading, TagFault } from "../../actors/plc/driver.ts";
import type { ByteRange, S7Address } from "./address.ts";
import { ItemResult } from "./protocol.ts";
import { itemReason } from "./replies.ts";
import { LATIN_1, type TextCodec } from "./text.ts";
import type { S7Transport } from "./transport.ts";
import { decodeValue } from "./values.ts";

/** Reading this many unwanted bytes costs less than asking for another item. */
const MAX_GAP = 16;
/** How long an address that the PLC refused is left out of the polls, in milliseconds. */
const RETRY_REFUSED = 5_000;

interface Member {
  /** Its place among the readings. */
  index: number;
  address: S7Address;
}

/** Neighbouring addresses that are read as one range. */
interface Block extends ByteRange {
  members: Member[];
  /** Its bytes when it was last read. */
  bytes: Buffer | undefined;
  /** What each member was then. */
  readings: Reading[];
}

/** Blocks, and the ranges that ask for them: one each, unless a single tag outgrows a PDU. */
interface Batch {
  blocks: Block[];
  ranges: ByteRange[];
}

type Source = Pick<S7Transport, "read" | "maxRead">;

/** Reads a fixed list of addresses in few requests, and keeps a bad one from spoiling the others. */
export class S7Reader {
  readonly #source: Source;
  readonly #members: Member[];
  readonly #refused = new Map<Member, TagFault>();
  readonly #codec: TextCodec;
  #batch: Batch;
  #retryAt = 0;

  constructor(source: Source, addresses: readonly S7Address[], codec: TextCodec = LATIN_1) {
    this.#codec = codec;
    this.#source = source;
    this.#members = addresses.map((address, index) => ({ index, address })).sort((
      { address: a },
      { address: b },
    ) => a.area.localeCompare(b.area) || a.db - b.db || a.offset - b.offset);
    this.#batch = this.#plan(this.#members);
  }

  /** One reading for each address. */
  async read(): Promise<Reading[]> {
    const isRetry = this.#refused.size > 0 && performance.now() >= this.#retryAt;
    if (isRetry) this.#refused.clear();
    const refusedBefore = this.#refused.size;
    const readings = new Array<Reading>(this.#members.length);
    let failed = await this.#readInto(readings, isRetry ? this.#plan(this.#members) : this.#batch);
    while (failed.length > 0) {
      failed = await this.#readInto(readings, this.#batchOf(failed.flatMap(halves)));
    }
    if (isRetry || this.#refused.size > refusedBefore) this.#replan();
    for (const [{ index }, fault] of this.#refused) readings[index] = fault;
    return readings;
  }

  #replan(): void {
    this.#batch = this.#plan(this.#members.filter((member) => !this.#refused.has(member)));
    this.#retryAt = performance.now() + RETRY_REFUSED;
  }

  /** Returns the blocks that were refused without it being clear which member is at fault. */
  async #readInto(readings: Reading[], { blocks, ranges }: Batch): Promise<Block[]> {
    const results = await this.#source.read(ranges);
    const unclear: Block[] = [];
    let next = 0;
    for (const block of blocks) {
      const pieces = results.slice(next, next += Math.ceil(block.size / this.#source.maxRead));
      const refusal = pieces.find((piece) => typeof piece === "number");
      if (refusal === undefined) {
        const bytes = pieces.length === 1 ? pieces[0] as Buffer : Buffer.concat(pieces as Buffer[]);
        this.#decodeInto(readings, block, bytes);
      } else if (block.members.length === 1 || refusal === ItemResult.NO_SUCH_OBJECT) {
        for (const member of block.members) {
          this.#refused.set(member, new TagFault(itemReason(refusal, member.address)));
        }
      } else {
        unclear.push(block);
      }
    }
    return unclear;
  }

  // Most values stay the same from poll to poll, and to compare bytes is cheaper than to decode them.
  #decodeInto(readings: Reading[], block: Block, bytes: Buffer): void {
    const { members, bytes: before, readings: own } = block;
    for (let member = 0; member < members.length; member++) {
      const { index, address } = members[member];
      const at = address.offset - block.offset;
      // An array is never handed out twice: whoever got it may have changed it.
      if (!before || !isSame(before, bytes, at, address.size) || Array.isArray(own[member])) {
        own[member] = decodeValue(address, bytes, at, this.#codec);
      }
      readings[index] = own[member];
    }
    block.bytes = bytes;
  }

  // A block ends between two tags, so that no value is made of bytes from two PLC cycles.
  #plan(members: Member[]): Batch {
    const blocks: Block[] = [];
    for (const member of members) {
      const { area, db, offset, size } = member.address;
      const last = blocks.at(-1);
      const grown = last ? Math.max(last.size, offset + size - last.offset) : 0;
      const isNear = last?.area === area && last.db === db &&
        offset <= last.offset + last.size + MAX_GAP;
      if (isNear && grown <= this.#source.maxRead) {
        last.size = grown;
        last.members.push(member);
      } else {
        blocks.push(blockOf([member]));
      }
    }
    return this.#batchOf(blocks);
  }

  #batchOf(blocks: Block[]): Batch {
    const { maxRead } = this.#source;
    const ranges = blocks.flatMap(({ area, db, offset, size }) =>
      Array.from({ length: Math.ceil(size / maxRead) }, (_, piece) => (
        {
          area,
          db,
          offset: offset + piece * maxRead,
          size: Math.min(maxRead, size - piece * maxRead),
        }
      ))
    );
    return { blocks, ranges };
  }
}

function blockOf(members: Member[]): Block {
  const { area, db, offset } = members[0].address;
  const end = members.reduce((end, { address }) => Math.max(end, address.offset + address.size), 0);
  return { area, db, offset, size: end - offset, members, bytes: undefined, readings: [] };
}

function isSame(one: Buffer, other: Buffer, from: number, size: number): boolean {
  for (let at = from; at < from + size; at++) if (one[at] !== other[at]) return false;
  return true;
}

function halves({ members }: Block): Block[] {
  const middle = members.length >> 1;
  return [blockOf(members.slice(0, middle)), blockOf(members.slice(middle))];
}
