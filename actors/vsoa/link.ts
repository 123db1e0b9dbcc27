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
