import type { Frame } from "../messages.ts";
import type { VsoaError } from "./status.ts";

/** The way out to one peer. */
export interface Link {
  /** False from the moment that either side begins to close. */
  readonly open: boolean;
  /** Queues a frame. It throws if the frame is too large, and does nothing once closed. */
  send(frame: Frame): void;
  /** Sends what is queued, then closes. */
  close(): void;
}

/** What a link tells its actor. `frames` carries everything that one read brought. */
export type LinkEvent =
  | { type: "opened" }
  | { type: "frames"; frames: Frame[] }
  | { type: "lost"; error: VsoaError };

/** A frame's param as a value. A param that is not JSON is handed over as its text. */
export function parseParam(param: string | undefined): unknown {
  if (param === undefined) return undefined;
  try {
    return JSON.parse(param);
  } catch {
    return param;
  }
}
