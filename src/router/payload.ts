import type { Payload } from "../vsoa/payload.ts";

/**
 * What a router can send. Bytes go as `data`. An object with a `param`, or with bytes in `data`,
 * is a VSOA payload already. Other objects, text, and numbers (as text) go as `param`.
 */
export type VppPayload = Payload | Uint8Array | object | string | number | null;

/** The VSOA payload that `given` stands for. */
export function toPayload(given: unknown): Payload | undefined {
  if (typeof given === "string" || typeof given === "number") return { param: String(given) };
  if (typeof given !== "object" || given === null) return undefined;
  if (given instanceof Uint8Array) return { data: given };
  const isRaw = "param" in given || ("data" in given && given.data instanceof Uint8Array);
  return isRaw ? given as Payload : { param: given };
}

/** Sorts out the arguments `[quick][, url]`, either of which can be left out. */
export function quickAndUrl(
  quick: boolean | string | undefined,
  url: string | undefined,
): [quick: boolean, url: string | undefined] {
  return typeof quick === "string" ? [false, quick] : [quick === true, url];
}
