import { assign, fromPromise, setup } from "xstate";
import { GantryError, messageOf } from "../errors.ts";
import type { Child } from "./child.ts";
import { Family, type Verdict } from "./family.ts";
import type { Policy } from "./policy.ts";
import { startInOrder } from "./recovery.ts";
import type { ChildSpec } from "./spec.ts";

interface SupervisorInput {
  policy: Policy;
  children: readonly ChildSpec[];
}

interface SupervisorContext {
  family: Family;
  /** Why it stopped, unless it was told to. */
  failure?: Error;
}

type ChildEnded = { type: "child.ended"; child: Child; error?: Error };

/** Starts children in order, judges each that ends, and stops them. */
export const supervisorMachine = setup({
  types: {} as {
    input: SupervisorInput;
    context: SupervisorContext;
    events: ChildEnded | { type: "stop" };
  },
  actors: {
    startInOrder,
    stopChildren: fromPromise<void, Family>(({ input }) => input.stop()),
  },
  actions: {
    logCrash: ({ event }) => event.type === "child.ended" && event.child.logCrash(event.error),
  },
  guards: {
    verdictIs: ({ context, event }, verdict: Verdict) =>
      event.type === "child.ended" &&
      context.family.verdict(event.child, event.error !== undefined) === verdict,
  },
}).createMachine({
  id: "supervisor",
  context: ({ input, self }) => ({
    family: new Family(input.policy, input.children, (child, error) => {
      self.send({ type: "child.ended", child, error });
    }),
  }),
  initial: "active",
  states: {
    active: {
      initial: "starting",
      on: {
        stop: "stopping",
        "child.ended": [{
          guard: { type: "verdictIs", params: "restart" },
          actions: ["logCrash", ({ context, event }) => context.family.restart(event.child)],
        }, {
          guard: { type: "verdictIs", params: "park" },
          actions: ["logCrash", ({ context, event }) => context.family.park(event.child)],
        }, {
          guard: { type: "verdictIs", params: "leave" },
          actions: "logCrash",
        }, {
          guard: { type: "verdictIs", params: "escalate" },
          target: "stopping",
          actions: assign({
            failure: ({ context, event }) => gaveUp(context.family.policy, event),
          }),
        }],
      },
      states: {
        starting: {
          invoke: {
            src: "startInOrder",
            input: ({ context }) => context.family.launch(),
            onDone: "running",
          },
          on: {
            "child.ended": {
              guard: ({ event }) => event.error !== undefined && !event.child.spec.optional,
              target: "#supervisor.stopping",
              actions: assign({ failure: ({ event }) => event.error }),
            },
          },
        },
        running: {},
      },
    },
    stopping: {
      invoke: { src: "stopChildren", input: ({ context }) => context.family, onDone: "stopped" },
    },
    stopped: { type: "final" },
  },
});

function gaveUp({ intensity }: Policy, { child, error }: ChildEnded): GantryError {
  const last = error ? `crashed: ${messageOf(error)}` : "exited";
  return new GantryError(
    "RESTART_INTENSITY",
    `gave up after ${intensity.restarts} restarts in ${intensity.period} ms; ${child.spec.id} ${last}`,
    { cause: error },
  );
}
