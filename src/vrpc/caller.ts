let caller: string | undefined;

/** The reply topic of the remote caller, during the synchronous part of its call. */
export function currentCaller(): string | undefined {
  return caller;
}

/** Runs `call` on behalf of `client`. */
export function asCaller<Result>(client: string, call: () => Result): Result {
  const outer = caller;
  caller = client;
  try {
    return call();
  } finally {
    caller = outer;
  }
}
