/** How long a ticket is good, in milliseconds. */
const LIFE = 5_000;
/** Past this many unused tickets, the oldest goes. */
const MAX_TICKETS = 1_000;

/**
 * Makes a page's write happen now and once, or never. A browser or a proxy may repeat a request when
 * a connection is cut, and a network or a frozen gateway can hold one for minutes.
 */
export class WriteTickets {
  readonly #issuedAt = new Map<unknown, number>();

  issue(): string {
    const ticket = crypto.randomUUID();
    if (this.#issuedAt.size >= MAX_TICKETS) {
      this.#issuedAt.delete(this.#issuedAt.keys().next().value);
    }
    this.#issuedAt.set(ticket, performance.now());
    return ticket;
  }

  /** Whether the ticket is good. From now on it is not. */
  redeem(ticket: unknown): boolean {
    const issuedAt = this.#issuedAt.get(ticket) ?? -Infinity;
    this.#issuedAt.delete(ticket);
    return performance.now() - issuedAt <= LIFE;
  }
}
