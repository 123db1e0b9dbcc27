const SIGNALS: Deno.Signal[] = Deno.build.os === "windows"
  ? ["SIGINT", "SIGBREAK"]
  : ["SIGINT", "SIGTERM"];

/**
 * Catches SIGTERM and Ctrl-C until it is disposed of. A repeated signal changes nothing: `deno task`
 * and `npx` pass on the one that the terminal has already sent, and stopping has its own deadline.
 */
export function stopSignal(): Disposable & { received: Promise<void> } {
  const { promise: received, resolve } = Promise.withResolvers<void>();
  for (const signal of SIGNALS) Deno.addSignalListener(signal, resolve);
  return {
    received,
    [Symbol.dispose](): void {
      for (const signal of SIGNALS) Deno.removeSignalListener(signal, resolve);
    },
  };
}
