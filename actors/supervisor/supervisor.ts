import { waitFor } from "xstate";
import { GantryError } from "../errors.ts";
import { watchedActor } from "../run_actor.ts";
import type { Family } from "./family.ts";
import { supervisorMachine } from "./machine.ts";
import { checkChild, type Policy, policyOf } from "./policy.ts";
import type { ChildScope, ChildSpec, SupervisorSpec } from "./spec.ts";

/** A supervisor, as a child of another. Its children can change while it runs. */
export interface Supervisor extends ChildSpec {
  /** Adds a child after the others, and starts it if the supervisor runs. A failed start is a crash. */
  add(child: ChildSpec): Promise<void>;
  /** Stops a child and removes it. */
  remove(id: string): Promise<void>;
}

/**
 * Makes a supervisor into a child of another. It throws at once if the spec has a mistake.
 *
 * @example
 * ```ts ignore
 * const line = supervisor({ id: "line", strategy: "rest_for_one", children: [link, counter] });
 * await using system = await startSystem({ id: "plant", children: [line] });
 * ```
 */
export function supervisor(spec: SupervisorSpec): Supervisor {
  return supervise(spec, policyOf(spec));
}

/** A supervisor whose children need nothing of each other, and so stop together: one that hangs holds up none. */
export function supervisorOfPeers(spec: SupervisorSpec): Supervisor {
  return supervise(spec, { ...policyOf(spec), stopsTogether: true });
}

function supervise(spec: SupervisorSpec, policy: Policy): Supervisor {
  const children = new Map(spec.children.map((child) => [child.id, child]));
  let running: Family | undefined;
  return {
    async add(child: ChildSpec): Promise<void> {
      checkChild(child);
      if (children.has(child.id)) {
        throw new GantryError("INVALID_OPTION", `${spec.id} has a child named ${child.id} already`);
      }
      children.set(child.id, child);
      await running?.add(child);
    },
    async remove(id: string): Promise<void> {
      children.delete(id);
      await running?.remove(id);
    },
    id: spec.id,
    restart: spec.restart,
    optional: spec.optional,
    // Its children's own deadlines bound both.
    startTimeout: spec.startTimeout ?? Infinity,
    shutdown: spec.shutdown ?? Infinity,
    async start(scope: ChildScope): Promise<void> {
      const input = { policy, children: [...children.values()] };
      const ended = Promise.withResolvers<void>();
      const actor = watchedActor(supervisorMachine, input, (error) => {
        scope.fail(error ?? actor.getSnapshot().context.failure);
        ended.resolve();
      });
      const family = actor.getSnapshot().context.family;
      running = family;
      actor.subscribe({
        next(state): void {
          if (running === family && !state.matches("active")) running = undefined;
        },
        error(): void {},
      });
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
