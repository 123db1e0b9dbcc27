import { assign, fromPromise, setup } from "xstate";
import { type Backoff, backoffDelay } from "../backoff.ts";
import { toError } from "../errors.ts";

/** How often a robot checks that its client was not closed behind its back, in milliseconds. */
const CHECK_INTERVAL = 1000;

/** What the actor of a robot drives. Only the promises may fail. */
export interface RobotPort {
  /** Logs in to the server at `index` of the list, and subscribes. It resolves to the info. */
  connect(index: number, signal: AbortSignal): Promise<unknown>;
  /** Fetches the consistency URLs that this connection has not yet brought. */
  refresh(signal: AbortSignal): Promise<void>;
  isConnected(): boolean;
  connected(info: unknown, index: number): void;
  disconnected(error: Error): void;
  /** An attempt to connect failed. */
  failed(error: Error, index: number): void;
}

/** What the actor of a robot is given. */
interface RobotInput {
  port: RobotPort;
  /** How long the list of servers is. */
  servers: number;
  backoff: Backoff;
}

interface RobotContext extends RobotInput {
  index: number;
  /** How often in a row the whole list has failed, or while connected, the refresh. */
  failures: number;
  error?: Error;
}

/** Keeps a client connected to the first server of a list that will have it. It never gives up. */
export const robotMachine = setup({
  types: {} as {
    input: RobotInput;
    context: RobotContext;
    events: { type: "lost"; error: Error } | { type: "close" };
  },
  actors: {
    connect: fromPromise<unknown, RobotContext>(({ input, signal }) =>
      input.port.connect(input.index, signal)
    ),
    refresh: fromPromise<void, RobotPort>(({ input, signal }) => input.refresh(signal)),
  },
  delays: { backoff: ({ context }) => backoffDelay(context.backoff, context.failures) },
}).createMachine({
  id: "robot",
  context: ({ input }) => ({ ...input, index: 0, failures: 0 }),
  initial: "connecting",
  on: { close: ".closed" },
  states: {
    connecting: {
      invoke: {
        src: "connect",
        input: ({ context }) => context,
        onDone: {
          target: "ready",
          actions: [
            assign({ failures: 0, error: undefined }),
            ({ context, event }) => context.port.connected(event.output, context.index),
          ],
        },
        onError: {
          target: "failingOver",
          actions: [
            assign({ error: ({ event }) => toError(event.error) }),
            ({ context }) => context.port.failed(context.error!, context.index),
          ],
        },
      },
    },
    failingOver: {
      always: [{
        guard: ({ context }) => context.index + 1 < context.servers,
        target: "connecting",
        actions: assign({ index: ({ context }) => context.index + 1 }),
      }, { target: "backingOff" }],
    },
    ready: {
      initial: "refreshing",
      on: {
        lost: { target: "lost", actions: assign({ error: ({ event }) => event.error }) },
      },
      states: {
        refreshing: {
          invoke: {
            src: "refresh",
            input: ({ context }) => context.port,
            onDone: { target: "current", actions: assign({ error: undefined }) },
            onError: {
              target: "behind",
              actions: assign({
                error: ({ event }) => toError(event.error),
                failures: ({ context }) => context.failures + 1,
              }),
            },
          },
        },
        behind: {
          always: { guard: ({ context }) => !context.port.isConnected(), target: "#robot.lost" },
          after: { backoff: "refreshing" },
        },
        current: {
          after: {
            [CHECK_INTERVAL]: [{
              guard: ({ context }) => context.port.isConnected(),
              target: "current",
              reenter: true,
            }, {
              target: "#robot.lost",
              actions: assign({ error: () => new Error("the client was closed") }),
            }],
          },
        },
      },
    },
    lost: {
      entry: [assign({ failures: 0 }), ({ context }) => context.port.disconnected(context.error!)],
      always: "backingOff",
    },
    backingOff: {
      entry: assign({ index: 0, failures: ({ context }) => context.failures + 1 }),
      after: { backoff: "connecting" },
    },
    closed: { type: "final" },
  },
});
