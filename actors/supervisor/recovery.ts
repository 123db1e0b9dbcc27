import { fromPromise, setup } from "xstate";
import { type Child, stopInReverse } from "./child.ts";

/** A group of children to bring up, in starting order. */
export interface Recovery {
  children: readonly Child[];
  /** Only children that still bear this claim are started: a later recovery can take them over. */
  claim: symbol;
  delay: number;
}

/** Starts the children that a recovery still claims, each when the one before it is up. */
export const startInOrder = fromPromise<void, Recovery>(async ({ input, signal }) => {
  for (const child of input.children) {
    if (signal.aborted) return;
    if (child.claim !== input.claim) continue;
    child.claim = undefined;
    await child.start();
  }
});

/** One restart. Each has its own actor, so that no child waits out another's backoff. */
export const recoveryMachine = setup({
  types: {} as { input: Recovery; context: Recovery },
  actors: {
    startInOrder,
    stopInReverse: fromPromise<void, Recovery>(({ input }) => stopInReverse(input.children)),
  },
  delays: { backoff: ({ context }) => context.delay },
}).createMachine({
  id: "recovery",
  context: ({ input }) => input,
  initial: "stopping",
  states: {
    stopping: {
      invoke: { src: "stopInReverse", input: ({ context }) => context, onDone: "backingOff" },
    },
    backingOff: { after: { backoff: "starting" } },
    starting: { invoke: { src: "startInOrder", input: ({ context }) => context, onDone: "done" } },
    done: { type: "final" },
  },
});
