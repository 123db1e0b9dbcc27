import FakeTimers from "@sinonjs/fake-timers";

/** A clock that stands still until it is moved. */
export interface FakeTime extends Disposable {
  /** Moves on by `ms` milliseconds, firing timers in order and letting promises settle between. */
  advance(ms: number): Promise<void>;
  /** How many timers are waiting. It is 0 once everything has been closed. */
  readonly timers: number;
  /** Brings real time back. */
  close(): void;
}

/**
 * Replaces the global timers, `Date` and `performance.now` until it is closed.
 *
 * @param now Where the clock starts. Default: the first moment of 2026, UTC.
 * @example
 * ```ts ignore
 * using time = fakeTime();
 * await time.advance(3_600_000);
 * ```
 */
export function fakeTime(now: Date | number = Date.UTC(2026, 0, 1)): FakeTime {
  const clock = FakeTimers.install({
    now,
    toFake: ["setTimeout", "clearTimeout", "setInterval", "clearInterval", "Date", "performance"],
    shouldClearNativeTimers: true,
  });
  const close = (): void => void clock.uninstall();
  return {
    async advance(ms: number): Promise<void> {
      await clock.tickAsync(ms);
    },
    get timers(): number {
      return clock.countTimers();
    },
    close,
    [Symbol.dispose]: close,
  };
}
