import { assign, fromPromise, setup } from "xstate";
import { MAX_DELAY, messageOf } from "../errors.ts";

/** The first beat after `due` that has not passed, on the clock of `performance.now`. */
export function nextBeat(due: number, period: number): number {
  return due + period * Math.max(Math.floor((performance.now() - due) / period) + 1, 1);
}

/** What the actor of a publisher is given. Times are in milliseconds. */
interface PublisherInput {
  /** Without one, it publishes only when it is triggered. */
  period: number | undefined;
  timeout: number;
  /** Makes one message, and publishes it unless `signal` has aborted by then. */
  publish(signal: AbortSignal): Promise<void>;
  failed(reason: string): void;
}

interface PublisherContext extends PublisherInput {
  due: number;
  /** Whether a trigger came while a message was being made. */
  again: boolean;
  problem?: string;
}

/** Makes one message at a time, on a beat or when triggered. */
export const publisherMachine = setup({
  types: {} as {
    input: PublisherInput;
    context: PublisherContext;
    events: { type: "trigger" | "close" };
  },
  actors: {
    publish: fromPromise<void, PublisherInput>(({ input, signal }) => input.publish(signal)),
  },
  delays: {
    beat: ({ context }) => Math.min(Math.max(context.due - performance.now(), 0), MAX_DELAY),
    timeout: ({ context }) => context.timeout,
  },
}).createMachine({
  id: "publisher",
  context: ({ input }) => ({
    ...input,
    again: false,
    due: performance.now() + (input.period ?? 0),
  }),
  initial: "choosing",
  on: { close: ".closed", trigger: ".producing" },
  states: {
    choosing: {
      always: [
        { guard: ({ context }) => context.again, target: "producing" },
        { guard: ({ context }) => context.period === undefined, target: "idle" },
        {
          target: "waiting",
          actions: assign({
            due: ({ context: { due, period } }) =>
              due < performance.now() ? nextBeat(due, period!) : due,
          }),
        },
      ],
    },
    idle: {},
    waiting: {
      after: {
        beat: {
          target: "producing",
          actions: assign({ due: ({ context }) => nextBeat(context.due, context.period!) }),
        },
      },
    },
    producing: {
      entry: assign({ again: false }),
      on: { trigger: { actions: assign({ again: true }) } },
      invoke: {
        src: "publish",
        input: ({ context }) => context,
        onDone: { target: "choosing", actions: assign({ problem: undefined }) },
        onError: {
          target: "failed",
          actions: assign({ problem: ({ event }) => messageOf(event.error) }),
        },
      },
      after: {
        timeout: {
          target: "failed",
          actions: assign({ problem: ({ context }) => `no message within ${context.timeout} ms` }),
        },
      },
    },
    failed: { entry: ({ context }) => context.failed(context.problem!), always: "choosing" },
    closed: { type: "final" },
  },
});
