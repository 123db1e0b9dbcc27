/** The flushes that are due, in the order in which their links were given something to send. */
let due: (() => void)[] = [];
let isGathering = false;

/** Has `flush` run at the end of this turn. It must not throw, or later ones would not run. */
export function flushSoon(flush: () => void): void {
  if (due.push(flush) === 1 && !isGathering) Promise.resolve().then(flushAll);
}

/**
 * Serves one read, and flushes at once. A microtask would come only after the runtime has tried
 * another read, and the peer would wait for that.
 */
export function flushAfter(serve: () => void): void {
  isGathering = true;
  try {
    serve();
  } finally {
    isGathering = false;
    flushAll();
  }
}

function flushAll(): void {
  if (due.length === 0) return;
  const flushes = due;
  due = [];
  for (const flush of flushes) flush();
}
