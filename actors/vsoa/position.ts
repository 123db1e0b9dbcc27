import { fromPromise, setup, stateIn } from "xstate";

/** What the actor of a position server drives. Only `bind` may fail. */
interface PositionPort {
  bind(): Promise<unknown>;
}

/** One question that has come in. */
interface PositionQuery {
  type: "query";
  /** Looks the name up, and replies. It must not throw. */
  answer(): void;
}

/** A position server. It keeps its port while it is paused, and answers only while it is not. */
export const positionMachine = setup({
  types: {} as {
    input: PositionPort;
    context: PositionPort;
    events: PositionQuery | { type: "start" | "stop" | "close" };
  },
  actors: { bind: fromPromise<unknown, PositionPort>(({ input }) => input.bind()) },
  guards: { stopped: stateIn({ binding: "toPause" }) },
}).createMachine({
  id: "position",
  context: ({ input }) => input,
  initial: "idle",
  on: { close: ".closed" },
  states: {
    idle: { on: { start: "binding" } },
    binding: {
      initial: "toAnswer",
      invoke: {
        src: "bind",
        input: ({ context }) => context,
        onDone: [{ guard: "stopped", target: "paused" }, {
          target: "answering",
        }],
        onError: "idle",
      },
      states: { toAnswer: { on: { stop: "toPause" } }, toPause: { on: { start: "toAnswer" } } },
    },
    answering: { on: { stop: "paused", query: { actions: ({ event }) => event.answer() } } },
    paused: { on: { start: "answering" } },
    closed: { type: "final" },
  },
});
