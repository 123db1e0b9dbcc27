import { assign, fromPromise, setup } from "xstate";
import { messageOf } from "../errors.ts";
import { loggerFor } from "../log.ts";

const log = loggerFor("retention");

/** The rest between two steps of a sweep, in milliseconds, in which others have the table. */
const PAUSE = 50;

/** What a retention actor is given. */
export interface RetentionOptions {
  /** What it trims, for messages. */
  target: string;
  /** The time between sweeps, in milliseconds. */
  interval: number;
  /** Begins a sweep. Each step deletes a few rows, and gives their count. */
  sweep(): AsyncIterator<number, void>;
}

interface RetentionContext extends RetentionOptions {
  steps?: AsyncIterator<number, void>;
  deleted: number;
  problem?: string;
}

/** Deletes what is too old, in small steps. A sweep that fails is simply made again next time. */
export const retentionMachine = setup({
  types: {} as { input: RetentionOptions; context: RetentionContext },
  actors: {
    step: fromPromise<IteratorResult<number, void>, RetentionContext>(({ input }) =>
      input.steps!.next()
    ),
  },
  delays: { pause: PAUSE, interval: ({ context }) => context.interval },
}).createMachine({
  id: "retention",
  context: ({ input }) => ({ ...input, steps: input.sweep(), deleted: 0 }),
  initial: "pausing",
  states: {
    waiting: {
      after: {
        interval: {
          target: "deleting",
          actions: assign({ steps: ({ context }) => context.sweep() }),
        },
      },
    },
    pausing: { after: { pause: "deleting" } },
    deleting: {
      invoke: {
        src: "step",
        input: ({ context }) => context,
        onDone: [
          {
            guard: ({ event }) => event.output.done === true,
            target: "waiting",
            actions: assign({ problem: undefined }),
          },
          {
            target: "pausing",
            actions: assign({
              deleted: ({ context, event }) => context.deleted + event.output.value!,
            }),
          },
        ],
        onError: {
          target: "waiting",
          actions: assign(({ context: { problem, target }, event }) => {
            const reason = messageOf(event.error);
            if (!problem) {
              log.warn("Cannot delete old rows from {target}: {reason}", { target, reason });
            }
            return { problem: reason };
          }),
        },
      },
    },
  },
});
