// How old the page's news is. That bytes arrive proves nothing: they may have waited in a slow
// network, or for a tab that was asleep. The clocks of page and gateway need not agree.

/** News that is older than this many milliseconds is not live. */
const MAX_AGE = 3500;
/** Once stale, it must be younger than this, so that the page does not flicker. */
const RECOVERED = 2000;
/** The most of a first answer's delay that is not counted as age. */
const GRACE = 1000;
/** How much faster the page's clock may run than the gateway's. */
const DRIFT = 0.0005;

/** In a sleep the wall clock goes on, and `performance.now()` may not. */
const clockGap = () => Date.now() - performance.now();

/** Watches the age of the last status. */
export class Freshness {
  /** When the feed began, and when its last status was sent, by the page's clock. */
  #origin = 0;
  #sentAt = 0;
  #elapsed = 0;
  #isLive = false;
  #gap = clockGap();
  #onStale;
  #onWoken;

  /**
   * @param {() => void} onStale
   * @param {() => void} onWoken After a sleep of the device no age can be told, until the next `begin`.
   */
  constructor(onStale, onWoken) {
    this.#onStale = onStale;
    this.#onWoken = onWoken;
    setInterval(() => this.check(), 250);
    // A hidden tab's timers are slowed to one a minute.
    document.addEventListener("visibilitychange", () => this.check());
  }

  /** @param {number} askedAt When the feed that has just begun was asked for. */
  begin(askedAt) {
    this.#origin = Math.min(performance.now(), askedAt + GRACE);
    this.#elapsed = 0;
  }

  /**
   * @param {number} elapsed How long after the feed began a status was sent, by the gateway's clock.
   * @returns {[age: number, isLive: boolean]}
   */
  take(elapsed) {
    const now = performance.now();
    this.#origin = Math.min(this.#origin + (elapsed - this.#elapsed) * DRIFT, now - elapsed);
    this.#elapsed = elapsed;
    this.#sentAt = this.#origin + elapsed;
    const age = now - this.#sentAt;
    this.#isLive = age < (this.#isLive ? MAX_AGE : RECOVERED);
    return [age, this.#isLive];
  }

  check() {
    const hasSlept = Math.abs(clockGap() - this.#gap) > 1000;
    this.#gap = clockGap();
    if (hasSlept) this.#onWoken();
    if (!this.#isLive || (!hasSlept && performance.now() - this.#sentAt < MAX_AGE)) return;
    this.#isLive = false;
    this.#onStale();
  }
}
