import type { Frame } from "../messages.ts";
import type { Link } from "./link.ts";
import { Numbered } from "./numbered.ts";
import { VsoaError } from "./status.ts";

/** The most requests that one connection may have unanswered. */
export const MAX_PENDING = 65_535;

/** Takes the outcome of a request: its reply, or why none will come. */
type Settle = (outcome: Frame | VsoaError) => void;

interface Pending {
  seqno: number;
  settle: Settle;
  url: string;
  timeout: number;
  deadline: number;
}

/** The requests of one connection that await a reply. They share one timer. */
export class PendingRequests {
  readonly #pending = new Numbered<Pending>();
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
    const seqno = request.seqno = this.#pending.nextNumber();
    link.send(request);
    const deadline = performance.now() + timeout;
    this.#pending.add({ seqno, settle, url: request.url, timeout, deadline });
    if (deadline < this.#timerDue) this.#wakeAt(deadline);
  }

  /** Settles the request that `reply` answers. A late reply is dropped. */
  answer(reply: Frame): void {
    this.#pending.take(reply.seqno)?.settle(reply);
  }

  /** Stops waiting for the reply to `request`, without settling it. */
  abandon(request: Frame): void {
    this.#pending.take(request.seqno);
  }

  /** Fails every request, and lets go of the timer. */
  failAll(error: VsoaError): void {
    this.#wakeAt(Infinity);
    const all = this.#pending.all();
    for (const { seqno } of all) this.#pending.take(seqno);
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
    for (const pending of this.#pending.all()) {
      if (pending.deadline > now) next = Math.min(next, pending.deadline);
      else if (this.#pending.take(pending.seqno)) expired.push(pending);
    }
    this.#wakeAt(next);
    for (const { settle, url, timeout } of expired) {
      settle(new VsoaError("NO_RESPONDING", `${url || "a request"} got no reply in ${timeout} ms`));
    }
  }
}
