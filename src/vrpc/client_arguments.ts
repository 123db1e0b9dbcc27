import { GantryError, messageOf, show } from "../../actors/errors.ts";
import { standsForFunction } from "./wire.ts";

/** A function that an agent calls back. */
export type Listener = (...args: unknown[]) => unknown;

/** An argument that stands for a lasting callback, which emits `event` on `emitter`. */
interface EmitterArgument {
  emitter: { emit(event: string, ...args: unknown[]): unknown };
  event: string;
}

/** Whether an argument is an `{ emitter, event }`. */
export function isEmitterArgument(value: unknown): value is EmitterArgument {
  const { emitter, event } = (value ?? {}) as Partial<EmitterArgument>;
  return typeof emitter?.emit === "function" && typeof event === "string";
}

/**
 * A copy of the arguments as they will travel, with callbacks left in place. It throws if the agent
 * would get something else than the caller gave, such as `null` for NaN.
 */
export function checkArguments(label: string, args: unknown): unknown[] {
  try {
    if (!Array.isArray(args)) throw new Error(`args must be a list, not ${show(args)}`);
    // JSON has no `undefined`, and a `null` in its place would displace the default value.
    const given = Array.from(args.slice(0, args.findLastIndex((arg) => arg !== undefined) + 1));
    return given.map((arg) => {
      if (typeof arg === "function" || isEmitterArgument(arg)) return arg;
      const copy = JSON.parse(JSON.stringify(arg ?? null, refuseLoss));
      if (standsForFunction(copy)) {
        throw new Error(`the agent would take the text ${show(copy)} for a callback`);
      }
      return copy;
    });
  } catch (cause) {
    const message = `${label} was not sent: ${messageOf(cause)}`;
    throw new GantryError("INVALID_ARGUMENT", message, { cause });
  }
}

function refuseLoss(_key: string, value: unknown): unknown {
  if (typeof value === "number" && !Number.isFinite(value)) {
    throw new Error(`JSON cannot hold ${value}`);
  }
  if (typeof value === "function") throw new Error("a callback must be an argument by itself");
  if (["bigint", "symbol"].includes(typeof value) || value instanceof Map || value instanceof Set) {
    throw new Error(`JSON cannot hold a ${value!.constructor.name}`);
  }
  return value;
}
