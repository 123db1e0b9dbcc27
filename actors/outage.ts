/** The most reasons that are told of one outage. */
const MAX_REASONS = 4;

/** Keeps a long outage to a few lines of log, however often it is retried and its reason flickers. */
export class Outage {
  readonly #told = new Set<string>();

  /** Whether `reason` is worth a line. It is so only once in an outage. */
  isNews(reason: string): boolean {
    if (this.#told.has(reason) || this.#told.size >= MAX_REASONS) return false;
    this.#told.add(reason);
    return true;
  }

  end(): void {
    this.#told.clear();
  }
}
