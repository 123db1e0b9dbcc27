import { Buffer } from "node:buffer";
import { checkRange, GantryError } from "../../../actors/errors.ts";
import { type ByteRange, describeRange } from "../../s7/address.ts";
import { AREA_CODES, ItemResult } from "../../s7/protocol.ts";

const FIXED_AREAS = [AREA_CODES.I, AREA_CODES.Q, AREA_CODES.M, AREA_CODES.PI];
const MAX_SIZE = 65_536;

/** The memory of a simulated S7 CPU. */
export class S7Memory {
  readonly #areas = new Map<number, Buffer>(
    FIXED_AREAS.map((code) => [code, Buffer.alloc(MAX_SIZE)]),
  );
  readonly #blocks = new Map<number, Buffer>();

  /** Creates a data block, or changes its size and keeps what fits. */
  defineBlock(number: number, size: number): void {
    const block = Buffer.alloc(checkRange(`the size of DB${number}`, size, 1, MAX_SIZE));
    this.#blocks.get(number)?.copy(block);
    this.#blocks.set(checkRange("a block's number", number, 1, 65_535), block);
  }

  /** A live view of some bytes, or the code with which a CPU would refuse them. */
  find(areaCode: number, db: number, offset: number, size: number): Buffer | number {
    const area = areaCode === AREA_CODES.DB ? this.#blocks.get(db) : this.#areas.get(areaCode);
    if (!area) return ItemResult.NO_SUCH_OBJECT;
    return offset + size > area.length
      ? ItemResult.OUT_OF_RANGE
      : area.subarray(offset, offset + size);
  }

  /** A live view of a range. It throws if there is none. */
  view(range: ByteRange): Buffer {
    const found = this.find(AREA_CODES[range.area], range.db, range.offset, range.size);
    if (typeof found !== "number") return found;
    const missing = describeRange(range);
    const message = `the simulator has no ${missing}. Give the block a size in its blocks option`;
    throw new GantryError("INVALID_ADDRESS", message);
  }
}
