import { MAX_PENDING } from "./pending_requests.ts";

/** The most bytes that the unanswered calls of one client may have brought. */
const MAX_UNANSWERED_BYTES = 64 * 1024 * 1024;
/** After this many milliseconds a call stops counting: its handler may never mean to reply. */
const PATIENCE = 60_000;

/** The calls of one client that its server has yet to answer, so that a flood can be refused. */
export class UnansweredCalls {
  // Nothing stops a client from giving many calls one number.
  readonly #bySeqno = new Map<number, { calls: number; bytes: number; since: number }>();
  #calls = 0;
  #bytes = 0;

  add(seqno: number, bytes: number): void {
    let entry = this.#bySeqno.get(seqno);
    if (!entry) this.#bySeqno.set(seqno, entry = { calls: 0, bytes: 0, since: performance.now() });
    entry.calls++;
    entry.bytes += bytes;
    this.#calls++;
    this.#bytes += bytes;
  }

  remove(seqno: number): void {
    const entry = this.#bySeqno.get(seqno);
    if (!entry) return;
    const share = Math.floor(entry.bytes / entry.calls);
    entry.bytes -= share;
    this.#bytes -= share;
    this.#calls--;
    if (--entry.calls === 0) this.#bySeqno.delete(seqno);
  }

  /** Whether the next call has to be refused. */
  isFull(): boolean {
    if (!this.#isAtLimit()) return false;
    const expired = performance.now() - PATIENCE;
    for (const [seqno, { calls, bytes, since }] of this.#bySeqno) {
      if (since > expired) break;
      this.#bySeqno.delete(seqno);
      this.#calls -= calls;
      this.#bytes -= bytes;
    }
    return this.#isAtLimit();
  }

  #isAtLimit(): boolean {
    return this.#calls >= MAX_PENDING || this.#bytes >= MAX_UNANSWERED_BYTES;
  }
}
