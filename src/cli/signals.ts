const STOP: Deno.Signal[] = Deno.build.os === "windows"
  ? ["SIGINT", "SIGBREAK"]
  : ["SIGINT", "SIGTERM"];

/** Calls `listener` on any of `signals`, until it is disposed of. */
export function onSignals(signals: Deno.Signal[], listener: () => void): Disposable {
  for (const signal of signals) Deno.addSignalListener(signal, listener);
  return {
    [Symbol.dispose]: () =>
      signals.forEach((signal) => Deno.removeSignalListener(signal, listener)),
  };
}

/**
 * Catches SIGTERM and Ctrl-C until it is disposed of. A repeated signal changes nothing: `deno task`
 * and `npx` pass on the one that the terminal has already sent, and stopping has its own deadline.
 */
export function stopSignal(): Disposable & { received: Promise<void> } {
  const { promise: received, resolve } = Promise.withResolvers<void>();
  return { received, ...onSignals(STOP, resolve) };
}
