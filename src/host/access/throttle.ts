/** Wrong passwords from one address that cost it nothing: people mistype. */
const FREE_FAILURES = 3;
/** The longest time between two attempts of an address, in milliseconds. */
const MAX_SPACING = 3_000;
/** An attempt that would have to wait longer than this is refused unseen. */
const MAX_WAIT = 8_000;
/** How long an address must make no wrong attempt to be forgiven. */
const MEMORY = 600_000;
const MAX_ADDRESSES = 10_000;

/** Spaces out the logins of an address that has given wrong passwords, however many it tries at once. */
export class Throttle {
  readonly #records = new Map<string, { failures: number; failedAt: number; nextAt: number }>();

  /** How long this attempt must wait before it is answered, or undefined if it is to be refused unseen. */
  reserve(address: string): number | undefined {
    const now = performance.now();
    const record = this.#records.get(address);
    if (record && now - record.failedAt > MEMORY) this.#records.delete(address);
    if (!record || !this.#records.has(address) || record.failures < FREE_FAILURES) return 0;
    const at = Math.max(now, record.nextAt) +
      Math.min(250 * 2 ** Math.min(record.failures - FREE_FAILURES, 10), MAX_SPACING);
    if (at - now > MAX_WAIT) return undefined;
    record.nextAt = at;
    return at - now;
  }

  /** Notes a wrong password, and returns whether it is the one with which the slowing begins. */
  fail(address: string): boolean {
    const record = this.#records.get(address) ?? { failures: 0, failedAt: 0, nextAt: 0 };
    this.#records.delete(address);
    if (this.#records.size >= MAX_ADDRESSES) {
      this.#records.delete(this.#records.keys().next().value!);
    }
    this.#records.set(
      address,
      Object.assign(record, { failures: record.failures + 1, failedAt: performance.now() }),
    );
    return record.failures === FREE_FAILURES;
  }
}
