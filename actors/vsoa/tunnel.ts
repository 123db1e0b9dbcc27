import { assign, setup } from "xstate";
import { GantryError } from "../errors.ts";

/** How long the peer of a closing stream may take no bytes, in milliseconds. */
export const STALL_TIMEOUT = 30_000;
/** How long a closing stream that has sent everything waits for its peer's end, in milliseconds. */
export const LINGER_TIMEOUT = 5_000;

/** What the actor of a tunnel needs from its stream. The bytes themselves never pass through it. */
interface TunnelPort {
  /** The peer has come: let the bytes flow. */
  opened(): void;
  /** Takes no more writes, sends the end after those that wait, and drops what comes in. */
  shutDown(): void;
  /** Whether any bytes, or the end, wait to be sent. */
  hasUnsent(): boolean;
  /** Whether the peer has sent its end. */
  peerHasEnded(): boolean;
}

/** What the actor of a tunnel is given. */
interface TunnelInput {
  port: TunnelPort;
  /** The stream as messages call it. */
  name: string;
  /** How long to wait for the peer, in milliseconds. */
  timeout: number;
}

/** What happens to a tunnel. */
type TunnelEvent =
  | { type: "connected" | "close" | "sent" | "peerEnded" | "destroyed" }
  | { type: "failed"; reason: string; cause?: unknown };

interface TunnelContext extends TunnelInput {
  /** Whether it was closed with bytes to send before the peer had come. */
  closeWanted: boolean;
  /** Why it ended, unless it ended well. */
  error?: GantryError<"STREAM_TIMEOUT" | "STREAM_STALLED" | "STREAM_BROKEN">;
}

/** One end of a stream, from the wait for its peer to the last byte. */
export const tunnelMachine = setup({
  types: {} as { input: TunnelInput; context: TunnelContext; events: TunnelEvent },
  delays: {
    timeout: ({ context }) => context.timeout,
    stall: STALL_TIMEOUT,
    linger: LINGER_TIMEOUT,
  },
  guards: { hasUnsent: ({ context }) => context.port.hasUnsent() },
  actions: { shutDown: ({ context }) => context.port.shutDown() },
}).createMachine({
  id: "tunnel",
  context: ({ input }) => ({ ...input, closeWanted: false }),
  initial: "waiting",
  on: {
    destroyed: ".closed",
    failed: {
      target: ".closed",
      actions: assign({
        error: ({ context, event: { reason, cause } }) =>
          new GantryError("STREAM_BROKEN", `${context.name} failed: ${reason}`, { cause }),
      }),
    },
  },
  states: {
    waiting: {
      after: {
        timeout: {
          target: "closed",
          actions: assign({
            error: ({ context: { name, timeout } }) =>
              new GantryError(
                "STREAM_TIMEOUT",
                `${name} was not connected within ${timeout} ms. A firewall must let its port pass`,
              ),
          }),
        },
      },
      on: {
        connected: { target: "open", actions: ({ context }) => context.port.opened() },
        close: [{ guard: "hasUnsent", actions: assign({ closeWanted: true }) }, "closed"],
      },
    },
    open: {
      always: { guard: ({ context }) => context.closeWanted, target: "flushing" },
      on: { close: "flushing" },
    },
    flushing: {
      entry: "shutDown",
      after: {
        stall: {
          target: "closed",
          actions: assign({
            error: ({ context: { name } }) =>
              new GantryError(
                "STREAM_STALLED",
                `${name} was closed with bytes unsent: its peer took none for ${STALL_TIMEOUT} ms`,
              ),
          }),
        },
      },
      on: { sent: [{ guard: "hasUnsent", target: "flushing", reenter: true }, "lingering"] },
    },
    // A socket that is closed while bytes still arrive is reset, and what it had queued is lost.
    lingering: {
      always: { guard: ({ context }) => context.port.peerHasEnded(), target: "closed" },
      after: { linger: "closed" },
      on: { peerEnded: "closed" },
    },
    closed: { type: "final" },
  },
});
