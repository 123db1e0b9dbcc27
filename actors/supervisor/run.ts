import { fromPromise, setup } from "xstate";
import { GantryError, MAX_DELAY, toError } from "../errors.ts";
import type { Scope } from "./scope.ts";
import type { ChildSpec } from "./spec.ts";

/** What one run of a child needs. */
export interface RunInput {
  spec: ChildSpec;
  scope: Scope;
  /** Settles when the child's `start` does. */
  starting: Promise<void>;
  /** The child ended by itself, with an error if it crashed. Its clean-ups have yet to run. */
  onEnded(error?: Error): void;
  /** The clean-ups passed their deadline. */
  onOverdue(error: Error): void;
}

type RunEvent = { type: "ended"; error?: Error } | { type: "stop" } | { type: "abandon" };

const startTimeout = ({ spec }: RunInput): number => spec.startTimeout ?? 30_000;
const shutdown = ({ spec }: RunInput): number => spec.shutdown ?? 5_000;

/** One run of a child, from its start to the release of all that it held. */
export const runMachine = setup({
  types: {} as { input: RunInput; context: RunInput; events: RunEvent },
  actors: {
    start: fromPromise<void, RunInput>(({ input }) => input.starting),
    release: fromPromise<void, RunInput>(({ input }) => input.scope.release(input.starting)),
  },
  delays: {
    startTimeout: ({ context }) => Math.min(startTimeout(context), MAX_DELAY),
    shutdown: ({ context }) => Math.min(shutdown(context), MAX_DELAY),
  },
}).createMachine({
  id: "run",
  context: ({ input }) => input,
  initial: "alive",
  states: {
    alive: {
      initial: "starting",
      on: {
        ended: {
          target: "stopping",
          actions: ({ context, event }) => context.onEnded(event.error),
        },
        stop: "stopping",
      },
      states: {
        starting: {
          invoke: {
            src: "start",
            input: ({ context }) => context,
            onDone: "running",
            onError: {
              target: "#run.stopping",
              actions: ({ context, event }) => context.onEnded(toError(event.error)),
            },
          },
          after: {
            startTimeout: {
              target: "#run.stopping",
              actions: ({ context }) =>
                context.onEnded(late("START_TIMEOUT", context, "start", startTimeout(context))),
            },
          },
        },
        running: {},
      },
    },
    stopping: {
      invoke: { src: "release", input: ({ context }) => context, onDone: "stopped" },
      on: { abandon: "stopped" },
      after: {
        shutdown: {
          target: "stopped",
          actions: ({ context }) =>
            context.onOverdue(late("SHUTDOWN_TIMEOUT", context, "stop", shutdown(context))),
        },
      },
    },
    stopped: { type: "final", entry: ({ context }) => context.scope.abandon() },
  },
});

function late(code: string, { spec }: RunInput, verb: string, deadline: number): GantryError {
  return new GantryError(code, `${spec.id} did not ${verb} within ${deadline} ms`);
}
