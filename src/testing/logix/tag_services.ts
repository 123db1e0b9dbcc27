import { Buffer } from "node:buffer";
import { type Answer, type Cursor, Refusal, Status, uints } from "./cip.ts";
import { BEYOND_END, type Place } from "./places.ts";
import type { DataType } from "./types.ts";
import { load, storeBit } from "./values.ts";

// Bytes past the end of a write are ignored: the manual has no error for them, and pycomm3,
// which real controllers serve, sends them.

const STRUCTURE = 0x02a0;
const OFFSET_BEYOND_END = 0x2104;
const WRONG_TYPE = 0x2107;

/** Read Tag and Read Tag Fragmented: as much as fits in `room` bytes of reply data. */
export function readTag(place: Place, data: Cursor, room: number, isFragment: boolean): Answer {
  const { type } = place;
  const count = data.uint(2);
  const offset = isFragment ? data.uint(4) : 0;
  data.end();
  const all = elements(place, count);
  if (offset >= all.length) throw new Refusal(Status.general, [BEYOND_END]);
  // True is 0xFF in some firmware and 1 in the rest. The first is the one that clients get wrong.
  const rest = type.kind === "bool" ? uints(1, load(place) ? 0xff : 0) : all.subarray(offset);
  const head = type.kind === "structure" ? uints(2, STRUCTURE, type.handle) : uints(2, type.code);
  const space = room - head.length;
  if (rest.length <= space) return { data: Buffer.concat([head, rest]) };
  if (space < 0) return { status: Status.partial };
  const size = space - space % (type.kind === "structure" ? 4 : type.size);
  return { status: Status.partial, data: Buffer.concat([head, rest.subarray(0, size)]) };
}

/** Write Tag and Write Tag Fragmented. Each fragment takes effect as it comes. */
export function writeTag(place: Place, data: Cursor, isFragment: boolean): Answer {
  checkWritable(place);
  if (!namesType(data, place.type)) throw new Refusal(Status.general, [WRONG_TYPE]);
  const all = elements(place, data.uint(2));
  const offset = isFragment ? data.uint(4) : 0;
  if (offset >= all.length) throw new Refusal(Status.general, [OFFSET_BEYOND_END]);
  const target = all.subarray(offset);
  if (data.left < (isFragment ? 1 : target.length)) throw new Refusal(Status.notEnoughData);
  // A fragment may end in one byte of padding.
  if (isFragment && data.left > target.length + target.length % 2) {
    throw new Refusal(Status.general, [BEYOND_END]);
  }
  if (place.type.kind === "bool") storeBit(place, data.uint(1) !== 0);
  else data.take().copy(target);
  return {};
}

/** Read Modify Write Tag: sets the bits of one mask, then keeps only those of the other. */
export function modifyTag(place: Place, data: Cursor): Answer {
  checkWritable(place);
  const size = data.uint(2);
  if (![1, 2, 4, 8, 12].includes(size) || size > place.type.size) {
    throw new Refusal(Status.badParameter);
  }
  const [or, and] = [data.take(size), data.take(size)];
  if (place.type.kind === "bool") storeBit(place, ((Number(load(place)) | or[0]) & and[0] & 1) > 0);
  else for (let at = 0; at < size; at++) place.bytes[at] = (place.bytes[at] | or[at]) & and[at];
  return {};
}

function checkWritable({ isReadOnly }: Place): void {
  if (isReadOnly) throw new Refusal(Status.privilegeViolation);
}

function elements({ type, bytes }: Place, count: number): Buffer {
  if (count === 0) throw new Refusal(Status.badParameter);
  if (count * type.size > bytes.length) throw new Refusal(Status.general, [BEYOND_END]);
  return bytes.subarray(0, count * type.size);
}

function namesType(data: Cursor, type: DataType): boolean {
  const code = data.uint(2);
  if (type.kind === "structure") return code === STRUCTURE && data.uint(2) === type.handle;
  return (type.kind === "bool" ? code & 0xf8ff : code) === type.code;
}
