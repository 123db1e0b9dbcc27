import { waitFor } from "xstate";
import { watchedActor } from "../run_actor.ts";
import { supervisorMachine } from "./machine.ts";
import { policyOf } from "./policy.ts";
import type { ChildScope, ChildSpec, SupervisorSpec } from "./spec.ts";

/**
 * Makes a supervisor into a child of another. It throws at once if the spec has a mistake.
 *
 * @example
 * ```ts ignore
 * const line = supervisor({ id: "line", strategy: "rest_for_one", children: [link, counter] });
 * await using system = await startSystem({ id: "plant", children: [line] });
 * ```
 */
export function supervisor(spec: SupervisorSpec): ChildSpec {
  const input = { policy: policyOf(spec), children: spec.children };
  return {
    id: spec.id,
    restart: spec.restart,
    optional: spec.optional,
    // Its children's own deadlines bound both.
    startTimeout: spec.startTimeout ?? Infinity,
    shutdown: spec.shutdown ?? Infinity,
    async start(scope: ChildScope): Promise<void> {
      const ended = Promise.withResolvers<void>();
      const actor = watchedActor(supervisorMachine, input, (error) => {
        scope.fail(error ?? actor.getSnapshot().context.failure);
        ended.resolve();
      });
      const family = actor.getSnapshot().context.family;
      // This one finds work only if the next has passed the deadline.
      scope.defer(() => family.abandon());
      scope.defer(() => {
        if (actor.getSnapshot().status === "error") return family.stop();
        if (actor.getSnapshot().status === "active") actor.send({ type: "stop" });
        return ended.promise;
      });
      scope.describe(() => ({ children: family.inspect() }));
      await waitFor(
        actor.start(),
        (state) => state.matches({ active: "running" }) || state.status === "done",
      );
    },
  };
}
