import { fromPromise, setup } from "xstate";

/** How long one try waits for its answer, in milliseconds. */
export const QUERY_TIMEOUT = 2000;

/** What the actor of one question to one position server is given. */
interface QueryInput {
  /** Makes ready to send. */
  open(): Promise<unknown>;
  /** Sends the question. */
  ask(): void;
  /** It could not be made ready. */
  failed(error: unknown): void;
}

/** One question to one position server, asked twice if need be. It ends when `answered`, or not. */
export const queryMachine = setup({
  types: {} as { input: QueryInput; context: QueryInput; events: { type: "answered" } },
  actors: { open: fromPromise<unknown, QueryInput>(({ input }) => input.open()) },
  actions: { ask: ({ context }) => context.ask() },
}).createMachine({
  id: "query",
  context: ({ input }) => input,
  initial: "opening",
  on: { answered: ".done" },
  states: {
    opening: {
      invoke: {
        src: "open",
        input: ({ context }) => context,
        onDone: "asking",
        onError: { target: "done", actions: ({ context, event }) => context.failed(event.error) },
      },
    },
    asking: { entry: "ask", after: { [QUERY_TIMEOUT]: "askingAgain" } },
    askingAgain: { entry: "ask", after: { [QUERY_TIMEOUT]: "done" } },
    done: { type: "final" },
  },
});
