/** How the wait between attempts grows: it doubles each time, from `initial` up to `max`. */
export interface Backoff {
  /** The first wait, in milliseconds. */
  initial: number;
  /** The longest wait, in milliseconds. */
  max: number;
  /** The share of each wait, from 0 to 1, that is taken off at random so that peers spread out. */
  jitter: number;
}

/** The wait after the `failures`-th failure in a row, in milliseconds. */
export function backoffDelay({ initial, max, jitter }: Backoff, failures: number): number {
  const doublings = Math.min(Math.max(failures - 1, 0), 40);
  return Math.round(Math.min(initial * 2 ** doublings, max) * (1 - jitter * Math.random()));
}
