/** How many requests are remembered. */
export const MAX_RECENT = 20_000;
/** How long each is remembered, in milliseconds. */
const REMEMBERED = 600_000;

/** Knows a request that arrives again, as QoS 1 allows, by its digest. */
export class RecentRequests {
  readonly #arrivals = new Map<string, number>();

  /** Whether this request has been seen. From now on it has. */
  isRepeat(digest: string): boolean {
    const now = performance.now();
    if (now - (this.#arrivals.get(digest) ?? -Infinity) < REMEMBERED) return true;
    this.#arrivals.delete(digest);
    this.#arrivals.set(digest, now);
    if (this.#arrivals.size > MAX_RECENT) {
      this.#arrivals.delete(this.#arrivals.keys().next().value!);
    }
    return false;
  }
}
