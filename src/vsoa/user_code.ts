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
