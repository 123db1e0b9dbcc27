import type { Buffer } from "node:buffer";
import { checkRange, GantryError, show } from "../../actors/errors.ts";
import type { Frame } from "../../actors/messages.ts";
import { parseParam } from "../../actors/vsoa/params.ts";
import { isUrl } from "../../actors/vsoa/urls.ts";

/** The methods of a call. */
export const method = { GET: 0, SET: 1 } as const;

/** What a message is to carry. */
export interface Payload {
  /** Anything that JSON can hold. */
  param?: unknown;
  /** Raw bytes. */
  data?: Uint8Array;
  /** Where in `data` to begin. Default: 0. */
  offset?: number;
  /** How many bytes of `data` to send. Default: the rest. */
  length?: number;
}

/** What a message carried. */
export interface ReceivedPayload {
  /** The parsed JSON, or the text itself if it was not JSON. */
  param?: unknown;
  /** Raw bytes. */
  data?: Buffer;
}

/** Puts a payload into a frame, and returns the frame. With `raw`, text is sent as it is. */
export function withPayload(frame: Frame, payload: Payload | undefined, raw = false): Frame {
  if (!payload) return frame;
  const { param, data } = payload;
  if (param !== undefined) {
    frame.param = raw && typeof param === "string" ? param : JSON.stringify(param);
  }
  if (data === undefined || data === null) return frame;
  if (!(data instanceof Uint8Array)) {
    throw new GantryError(
      "INVALID_ARGUMENT",
      `payload.data must be a Uint8Array, not ${show(data)}`,
    );
  }
  const offset = checkRange("payload.offset", payload.offset ?? 0, 0, data.length);
  const rest = data.length - offset;
  const length = checkRange("payload.length", payload.length ?? rest, 0, rest);
  frame.data = data.subarray(offset, offset + length);
  return frame;
}

/** The payload that a frame carried. With `raw`, its param stays text. */
export function payloadOf({ param, data }: Frame, raw = false): ReceivedPayload {
  const payload: ReceivedPayload = {};
  if (param !== undefined) payload.param = raw ? param : parseParam(param);
  if (data !== undefined) payload.data = data as Buffer;
  return payload;
}

/** Returns `url` if it is one, and throws if not. */
export function checkUrl(url: unknown): string {
  if (isUrl(url)) return url;
  throw new GantryError("INVALID_ARGUMENT", `a VSOA URL begins with "/"; ${show(url)} does not`);
}
