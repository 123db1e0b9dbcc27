import { Buffer } from "node:buffer";
import { PlcError } from "../../actors/plc/driver.ts";
import type { S7Address } from "./address.ts";
import { ItemResult } from "./protocol.ts";
import { itemReason } from "./replies.ts";
import type { S7Transport } from "./transport.ts";
import { isString, STRING_TYPES } from "./types.ts";
import { headerFault, type Patch } from "./values.ts";

/** A write that has been checked and encoded. */
export interface EncodedWrite {
  tag: string;
  address: S7Address;
  patches: Patch[];
}

/** Makes the writes in order, and stops at the first that the PLC refuses. */
export async function writeAll(transport: S7Transport, writes: EncodedWrite[]): Promise<void> {
  const steps: EncodedWrite[] = [];
  for (const write of writes) steps.push(await prepare(transport, write));
  const touched = new Set<string>();
  for (const { tag, address, patches } of steps) {
    for (const patch of patches) {
      const result = await transport.write(address, patch).catch((error) => {
        const isRefusal = error instanceof PlcError && error.code === "REFUSED";
        throw isRefusal ? refusal(tag, error.message, touched) : error;
      });
      if (result !== ItemResult.OK) throw refusal(tag, itemReason(result, address), touched);
      touched.add(tag);
    }
  }
}

/** Cuts a write to the PDU's size, and asks the PLC whatever could make it go wrong half-way. */
async function prepare(transport: S7Transport, write: EncodedWrite): Promise<EncodedWrite> {
  const { tag, address } = write;
  const probe = async (offset: number, size: number): Promise<Buffer> => {
    const [result] = await transport.read([{ ...address, offset, size }]);
    if (typeof result === "number") throw refusal(tag, itemReason(result, address));
    return result;
  };
  const unit = isString(address.type) ? STRING_TYPES[address.type].unit : 0;
  const patches: Patch[] = [];
  for (const patch of write.patches) {
    const fitted = unit > 0 && "bytes" in patch
      ? fitString(write, patch, await probe(patch.offset - unit, 2 * unit))
      : patch;
    patches.push(...cut(fitted, transport.maxWrite));
  }
  const last = patches.at(-1)!;
  if (patches.length > 1) {
    await probe(last.offset + ("bytes" in last ? last.bytes.length - 1 : 0), 1);
  }
  return { tag, address, patches };
}

// If the address claims more room than the program declared, a long text would hit its neighbour.
function fitString(
  { tag, address }: EncodedWrite,
  { offset, bytes }: { offset: number; bytes: Buffer },
  header: Buffer,
): Patch {
  const unit = header.length / 2;
  const declared = header.readUIntBE(0, unit);
  const fault = headerFault(address, declared, header.readUIntBE(unit, unit));
  if (fault) throw new PlcError("INVALID_VALUE", `${tag} was not written: ${fault.reason}`);
  if (declared === 0) {
    const capacity = Buffer.alloc(unit);
    capacity.writeUIntBE(address.length!, 0, unit);
    return { offset: offset - unit, bytes: Buffer.concat([capacity, bytes]) };
  }
  const length = bytes.readUIntBE(0, unit);
  if (length <= declared) return { offset, bytes };
  throw new PlcError(
    "INVALID_VALUE",
    `${tag} is declared in the PLC with room for ${declared} characters, and the text has ${length}`,
  );
}

function cut(patch: Patch, maxSize: number): Patch[] {
  if (!("bytes" in patch)) return [patch];
  return Array.from({ length: Math.ceil(patch.bytes.length / maxSize) }, (_, piece) => ({
    offset: patch.offset + piece * maxSize,
    bytes: patch.bytes.subarray(piece * maxSize, (piece + 1) * maxSize),
  }));
}

function refusal(tag: string, reason: string, touched = new Set<string>()): PlcError {
  const outcome = touched.size === 0
    ? "Nothing was written"
    : `Already written to: ${[...touched].join(", ")}`;
  return new PlcError("REFUSED", `the PLC refused the write to ${tag}: ${reason}. ${outcome}`);
}
