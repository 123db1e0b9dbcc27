import { Buffer } from "node:buffer";
import { PlcError } from "../../actors/plc/driver.ts";
import type { S7Address } from "./address.ts";
import { ItemResult } from "./protocol.ts";
import { itemReason } from "./replies.ts";
import type { S7Transport } from "./transport.ts";
import type { Patch } from "./values.ts";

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
      const result = await transport.write(address, patch);
      if (result !== ItemResult.OK) throw refusal(tag, itemReason(result, address), touched);
      touched.add(tag);
    }
  }
}

/** Cuts a write to the PDU's size, and asks the PLC whatever could make it go wrong half-way. */
async function prepare(transport: S7Transport, write: EncodedWrite): Promise<EncodedWrite> {
  const { tag, address } = write;
  const probe = async (offset: number): Promise<number> => {
    const [result] = await transport.read([{ ...address, offset, size: 1 }]);
    if (typeof result === "number") throw refusal(tag, itemReason(result, address));
    return result[0];
  };
  const whole = address.type === "STRING"
    ? [fitString(write, await probe(address.offset))]
    : write.patches;
  const patches = whole.flatMap((patch) => cut(patch, transport.maxWrite));
  if (patches.length > 1) await probe(address.offset + address.size - 1);
  return { tag, address, patches };
}

// If the address claims more room than the program declared, a long text would hit its neighbour.
function fitString({ tag, address, patches: [patch] }: EncodedWrite, declared: number): Patch {
  const { bytes } = patch as { bytes: Buffer };
  const isBlank = declared === 0;
  if (isBlank) {
    return { offset: address.offset, bytes: Buffer.concat([Buffer.of(address.length!), bytes]) };
  }
  if (bytes[0] <= declared) return patch;
  throw new PlcError(
    "INVALID_VALUE",
    `${tag} is declared in the PLC with room for ${declared} characters, and the text has ${
      bytes[0]
    }`,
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
