import type { Frame } from "../messages.ts";
import type { Link } from "./link.ts";
import { VsoaError } from "./status.ts";

/** The most requests that one connection may have unanswered. */
export const MAX_PENDING = 65_535;

/** Takes the outcome of a request: its reply, or why none will come. */
type Settle = (outcome: Frame | VsoaError) => void;

interface Pending {
  settle: Settle;
  url: string;
  timeout: number;
  deadline: number;
}

/** The requests of one connection that await a reply. They share one timer. */
export class PendingRequests {
  readonly #pending = new Map<number, Pending>();
  #seqno = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #timerDue = Infinity;

  /** How many requests are unanswered. */
  get size(): number {
    return this.#pending.size;
  }

  /** Numbers and sends `request`. It throws, with nothing left pending, if the link does. */
  send(link: Link, request: Frame, timeout: number, settle: Settle): void {
    if (this.#pending.size >= MAX_PENDING) {
      const detail = `${MAX_PENDING} requests are unanswered, which is the limit`;
      return settle(new VsoaError("INSUFFICIENT_RESOURCES", detail));
    }
    do this.#seqno = (this.#seqno + 1) & 0x3fff_ffff; while (this.#pending.has(this.#seqno));
    request.seqno = this.#seqno;
    link.send(request);
    const deadline = performance.now() + timeout;
    this.#pending.set(request.seqno, { settle, url: request.url, timeout, deadline });
    if (deadline < this.#timerDue) this.#wakeAt(deadline);
  }

  /** Settles the request that `reply` answers. A late reply is dropped. */
  answer(reply: Frame): void {
    const pending = this.#pending.get(reply.seqno);
    this.#pending.delete(reply.seqno);
    pending?.settle(reply);
  }

  /** Stops waiting for the reply to `request`, without settling it. */
  abandon(request: Frame): void {
    this.#pending.delete(request.seqno);
  }

  /** Fails every request, and lets go of the timer. */
  failAll(error: VsoaError): void {
    this.#wakeAt(Infinity);
    const all = [...this.#pending.values()];
    this.#pending.clear();
    for (const { settle } of all) settle(error);
  }

  #wakeAt(due: number): void {
    clearTimeout(this.#timer);
    this.#timerDue = due;
    if (due === Infinity) return;
    this.#timer = setTimeout(() => this.#expire(), Math.ceil(due - performance.now()));
  }

  #expire(): void {
    const now = performance.now();
    const expired: Pending[] = [];
    let next = Infinity;
    for (const [seqno, pending] of this.#pending) {
      if (pending.deadline > now) next = Math.min(next, pending.deadline);
      else if (this.#pending.delete(seqno)) expired.push(pending);
    }
    this.#wakeAt(next);
    for (const { settle, url, timeout } of expired) {
      settle(new VsoaError("NO_RESPONDING", `${url || "a request"} got no reply in ${timeout} ms`));
    }
  }
}
