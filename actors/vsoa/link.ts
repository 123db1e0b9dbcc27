import { type AnyActorRef, fromCallback } from "xstate";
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

/** A link whose reading can be held up, so that a peer that sends too much waits in its own kernel. */
export interface ThrottledLink extends Link {
  /** Whether the peer is owed so much that no more of its requests should be served. */
  readonly congested: boolean;
  /** Stops reading. `frames` come again on {@link resume}, or when a congestion has cleared. */
  hold(frames: Frame[]): void;
  resume(): void;
}

/** What a link tells its actor. `frames` carries everything that one read brought. */
export type LinkEvent =
  | { type: "opened" }
  | { type: "frames"; frames: Frame[] }
  | { type: "lost"; error: VsoaError };

/** What a machine invokes, as `reader`, to take the frames of a link that is ready. */
export const frameReader = fromCallback<LinkEvent, { take(frames: Frame[]): void }>(
  ({ input: { take }, receive }) =>
    receive((event) => event.type === "frames" && take(event.frames)),
);

/** Gives `event` to a machine. Frames go straight to its reader, which is forty times as cheap. */
export function tell(machine: AnyActorRef, event: LinkEvent): void {
  const reader = event.type === "frames" ? machine.getSnapshot().children.reader : undefined;
  (reader ?? machine).send(event);
}

/** The most levels that a param may nest. Far deeper, code that walks it runs out of stack. */
export const MAX_JSON_DEPTH = 128;

/** A frame's param as a value. One that is not JSON, or is too deep, is handed over as its text. */
export function parseParam(param: string | undefined): unknown {
  if (param === undefined || isTooDeep(param)) return param;
  try {
    return JSON.parse(param);
  } catch {
    return param;
  }
}

/** Whether the brackets of `json` nest deeper than {@link MAX_JSON_DEPTH}. */
export function isTooDeep(json: string): boolean {
  if (json.length <= 2 * MAX_JSON_DEPTH || json[0] === '"') return false;
  let depth = 0;
  let inString = false;
  for (let at = 0; at < json.length; at++) {
    const char = json[at];
    if (char === '"') inString = !inString;
    else if (inString) at += char === "\\" ? 1 : 0;
    else if (char === "]" || char === "}") depth--;
    else if ((char === "[" || char === "{") && ++depth > MAX_JSON_DEPTH) return true;
  }
  return false;
}
