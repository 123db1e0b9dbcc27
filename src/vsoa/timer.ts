import { checkRange, MAX_DELAY, messageOf } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";
import { nextBeat } from "../../actors/vsoa/publisher.ts";
import { attempt, checkFunction } from "./user_code.ts";

const log = loggerFor("vsoa", "timer");

/** A timer that fires once or keeps a beat. The beat does not drift, and missed beats are skipped. */
export class Timer implements Disposable, AsyncDisposable {
  #handle: ReturnType<typeof setTimeout> | undefined;

  /**
   * Calls `callback` after `timeout` milliseconds, and then every `interval` unless that is 0.
   * A timer that is running starts afresh. A callback that fails is logged, and the beat goes on.
   */
  start<Args extends unknown[]>(
    timeout: number,
    callback: (...args: Args) => unknown,
    interval = 0,
    ...args: Args
  ): this {
    checkRange("timeout", timeout, 0, MAX_DELAY);
    if (interval !== 0) checkRange("interval", interval, 1, MAX_DELAY);
    checkFunction("the callback", callback);
    this.stop();
    let due = performance.now() + timeout;
    const fire = (): void => {
      this.#handle = undefined;
      if (interval > 0) {
        due = nextBeat(due, interval);
        this.#handle = setTimeout(fire, Math.min(due - performance.now(), MAX_DELAY));
      }
      attempt(() => callback(...args), (error) => {
        log.error("A timer's callback failed: {reason}", { reason: messageOf(error) });
      });
    };
    this.#handle = setTimeout(fire, timeout);
    return this;
  }

  /** Stops the timer. It can be started again. */
  stop(): void {
    clearTimeout(this.#handle);
    this.#handle = undefined;
  }

  /** Whether it is going to fire. */
  isStarted(): boolean {
    return this.#handle !== undefined;
  }

  /** The same as {@link stop}. */
  close(): void {
    this.stop();
  }

  /** The same as {@link stop}. */
  [Symbol.dispose](): void {
    this.stop();
  }

  /** The same as {@link stop}. */
  [Symbol.asyncDispose](): Promise<void> {
    return Promise.resolve(this.stop());
  }
}
