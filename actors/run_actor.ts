import {
  type Actor,
  type ActorOptions,
  type AnyActorLogic,
  type AnyActorRef,
  createActor,
  type InputFrom,
  type StateValue,
} from "xstate";
import { toError } from "./errors.ts";

/**
 * Creates an actor whose end, however it comes, is reported once to `onEnd`: with the error if it
 * threw, and with nothing if it finished or was stopped. The caller starts it.
 */
export function watchedActor<Logic extends AnyActorLogic>(
  logic: Logic,
  input: InputFrom<Logic>,
  onEnd: (error?: Error) => void,
): Actor<Logic> {
  const options: ActorOptions<AnyActorLogic> = { input };
  const actor = createActor<AnyActorLogic>(logic, options);
  actor.subscribe({
    error(thrown: unknown): void {
      stopOrphans(actor);
      onEnd(toError(thrown));
    },
    complete: (): void => onEnd(),
  });
  return actor as Actor<Logic>;
}

// When a machine throws, XState leaves the actors it invoked running, with their sockets and timers.
function stopOrphans(actor: AnyActorRef): void {
  const children: Record<string, AnyActorRef | undefined> = actor.getSnapshot().children ?? {};
  for (const child of Object.values(children)) {
    if (!child) continue;
    stopOrphans(child);
    if (child.getSnapshot().status === "active") child.send({ type: "xstate.stop" });
  }
}

/** A machine's state as one word, or as a dotted path when it is nested. */
export function stateName(value: StateValue): string {
  if (typeof value === "string") return value;
  return Object.entries(value).map(([name, inner]) => `${name}.${stateName(inner!)}`).join(" ");
}
