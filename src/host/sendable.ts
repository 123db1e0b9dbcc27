import { Buffer } from "node:buffer";
import type { Sample } from "../../actors/tag_json.ts";
import { MAX_PACKET } from "../vsoa/codec.ts";

/** The bytes of samples in one page. The rest of the packet is for the header and the cursor. */
export const PAGE_SIZE = MAX_PACKET - 4096;

/** The bytes of `value` as JSON. */
export function jsonSize(value: unknown): number {
  return Buffer.byteLength(JSON.stringify(value));
}

/** The sample, or a bad one if it has more than `limit` bytes. */
export function sendable(sample: Sample, limit = PAGE_SIZE): Sample {
  if (typeof sample.value === "number" || typeof sample.value === "boolean") return sample;
  const size = jsonSize(sample);
  if (size <= limit) return sample;
  const error =
    `its ${size} bytes of JSON are more than a packet holds. Split it into smaller tags`;
  return { ...sample, value: null, quality: "bad", error };
}
