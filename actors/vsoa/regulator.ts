import { assign, setup } from "xstate";

/** What the actor of a regulator is given. */
interface RegulatorInput {
  /** The least time between two releases, in milliseconds. */
  period: number;
  isHolding(): boolean;
  /** Hands on all that is held. It must not throw. */
  release(): void;
}

/** Releases at once after a quiet period, and otherwise at the end of the period that is running. */
export const regulatorMachine = setup({
  types: {} as {
    input: RegulatorInput;
    context: RegulatorInput & { releasedAt: number };
    events: { type: "held" | "close" } | { type: "period"; period: number };
  },
  actions: {
    stamp: assign({ releasedAt: () => performance.now() }),
    release: ({ context }) => context.release(),
    setPeriod: assign(({ event }) => event.type === "period" ? { period: event.period } : {}),
  },
  delays: {
    rest: ({ context }) =>
      Math.ceil(Math.max(context.releasedAt + context.period - performance.now(), 0)),
  },
}).createMachine({
  id: "regulator",
  context: ({ input }) => ({ ...input, releasedAt: 0 }),
  initial: "idle",
  on: { close: ".closed", period: { actions: "setPeriod" } },
  states: {
    idle: { on: { held: { target: "holding", actions: ["stamp", "release"] } } },
    holding: {
      on: { period: { target: "holding", reenter: true, actions: "setPeriod" } },
      after: {
        rest: [{
          guard: ({ context }) => context.isHolding(),
          target: "holding",
          reenter: true,
          actions: ["stamp", "release"],
        }, { target: "idle" }],
      },
    },
    closed: { type: "final" },
  },
});
