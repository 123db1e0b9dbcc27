import type { EventEmitter } from "node:events";
import { GantryError, messageOf, show } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";

const log = loggerFor("vsoa");

/** Throws unless `value` is a function, so that the mistake shows where it was made. */
export function checkFunction(subject: string, value: unknown): void {
  if (typeof value === "function") return;
  throw new GantryError("INVALID_ARGUMENT", `${subject} must be a function, not ${show(value)}`);
}

/** Logs a throw that has been contained. */
export function logFailure(who: string, error: unknown): void {
  log.error("{who} failed: {reason}", { who, reason: messageOf(error), error });
}

/** Emits an event. A listener that throws or rejects is logged, and the others still hear it. */
export function emitSafely(emitter: EventEmitter, event: string, ...args: unknown[]): void {
  for (const listener of emitter.rawListeners(event)) {
    // Not `attempt`: every message of a robot passes here, and would cost two closures.
    try {
      const result: unknown = listener.apply(emitter, args);
      if (result instanceof Promise) result.catch(listenerFailed);
    } catch (error) {
      listenerFailed(error);
    }
  }
}

function listenerFailed(error: unknown): void {
  logFailure("A listener", error);
}

/** Calls a user's function, and hands whatever it throws or rejects with to `failed`. */
export function attempt(call: () => unknown, failed: (error: unknown) => void): void {
  try {
    const result = call();
    if (result instanceof Promise) result.catch(failed);
  } catch (error) {
    failed(error);
  }
}

/** A callback in Node's style. */
export type Callback<Result = void> = (error: Error | undefined, result?: Result) => void;

/**
 * Serves both styles of the API: `callback`, if there is one, gets the outcome of the promise.
 * A promise that nobody awaits fails in silence, as a call without a callback does in VSOA.
 */
export function alsoTo<Result>(
  promise: Promise<Result>,
  callback?: Callback<Result>,
): Promise<Result> {
  promise.then((result) => callback?.(undefined, result), (error) => callback?.(error));
  return promise;
}

/**
 * What can follow the arguments of a method that waits, in any order: a callback, a time-out in
 * milliseconds, and a signal that ends the wait.
 */
export type WaitArgument<Result = void> =
  | Callback<Result>
  | number
  | AbortSignal
  | { signal?: AbortSignal }
  | undefined;

/** Optional arguments, told apart by their types. */
export interface Waiting<Listener> {
  callback?: Listener;
  timeout?: number;
  signal?: AbortSignal;
}

/** Sorts optional arguments by type, because the VSOA API lets any of them be left out. */
export function waitingOf<Listener>(args: readonly unknown[]): Waiting<Listener> {
  const found: Waiting<Listener> = { callback: undefined, timeout: undefined, signal: undefined };
  for (const arg of args) {
    if (typeof arg === "function") found.callback = arg as Listener;
    else if (typeof arg === "number") found.timeout = arg;
    else if (arg instanceof AbortSignal) found.signal = arg;
    else if (arg) found.signal ??= (arg as { signal?: AbortSignal }).signal;
  }
  return found;
}
