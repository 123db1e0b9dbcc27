import { checkRange } from "../../actors/errors.ts";
import { type Frame, FrameType } from "../../actors/messages.ts";
import { VsoaError } from "../../actors/vsoa/status.ts";
import { patternsFor } from "../../actors/vsoa/urls.ts";
import { sizeOf } from "./codec.ts";
import type { ReceivedPayload } from "./payload.ts";

const DEFAULT_LIMIT = 65_536;
const MAX_UNREAD_BYTES = 64 * 1024 * 1024;

/** One publish. */
export interface Message {
  /** The URL that it was published on. */
  url: string;
  /** What it carried. */
  payload: ReceivedPayload;
  /** Whether it came over UDP. */
  quick: boolean;
}

/** The options of `client.messages`. */
export interface MessageOptions {
  /** Ends the loop, which throws the signal's reason. */
  signal?: AbortSignal;
  /** How many messages may wait to be read. Default: 65,536. */
  limit?: number;
}

/** A subscription to read with `for await`. */
export interface Messages extends AsyncIterableIterator<Message, undefined>, AsyncDisposable {
  /** Resolves when the server has confirmed it. */
  readonly subscribed: Promise<void>;
  /** Unsubscribes, and ends the loop. */
  close(): Promise<void>;
}

/** The messages that wait for one loop. */
class Inbox {
  // Two stacks, because shifting a long array copies it.
  #incoming: [Message, number][] = [];
  #outgoing: [Message, number][] = [];
  #bytes = 0;
  #change: PromiseWithResolvers<void> | undefined;
  #end: { error: unknown } | undefined;

  constructor(readonly patterns: Set<string>, readonly limit: number, readonly onEnd: () => void) {}

  push(message: Message, bytes: number): void {
    const count = this.#incoming.length + this.#outgoing.length;
    if (count >= this.limit || this.#bytes >= MAX_UNREAD_BYTES) {
      const detail = `the loop fell ${count} messages (${this.#bytes} bytes) behind; read faster`;
      return this.end(new VsoaError("INSUFFICIENT_RESOURCES", detail));
    }
    this.#incoming.push([message, bytes]);
    this.#bytes += bytes;
    this.#wake();
  }

  /** Takes no more. What waits is still read, and then `error`, if there is one, is thrown. */
  end(error?: unknown): void {
    if (this.#end) return;
    this.#end = { error };
    this.onEnd();
    this.#wake();
  }

  /** Ends at once. */
  discard(error?: unknown): void {
    this.#incoming = [];
    this.#outgoing = [];
    this.end(error);
  }

  async next(): Promise<IteratorResult<Message, undefined>> {
    while (true) {
      if (this.#outgoing.length === 0) this.#outgoing = this.#incoming.splice(0).reverse();
      const entry = this.#outgoing.pop();
      if (entry) {
        this.#bytes -= entry[1];
        return { done: false, value: entry[0] };
      }
      if (this.#end?.error !== undefined) throw this.#end.error;
      if (this.#end) return { done: true, value: undefined };
      await (this.#change ??= Promise.withResolvers()).promise;
    }
  }

  #wake(): void {
    this.#change?.resolve();
    this.#change = undefined;
  }
}

/** The `for await` loops of one client. A loop that ends takes no subscription that others use. */
export class MessageReaders {
  readonly #request: (type: number, patterns: string[]) => Promise<unknown>;
  readonly #inboxes = new Set<Inbox>();
  /** What `client.subscribe` has asked for. */
  readonly #kept = new Set<string>();

  constructor(request: (type: number, patterns: string[]) => Promise<unknown>) {
    this.#request = request;
  }

  open(patterns: string[], { signal, limit = DEFAULT_LIMIT }: MessageOptions): Messages {
    checkRange("limit", limit, 1, Infinity);
    const subscribed = this.#request(FrameType.SUBSCRIBE, patterns).then(() => {});
    const abort = (): void => inbox.discard(signal!.reason);
    const inbox = new Inbox(new Set(patterns), limit, () => {
      signal?.removeEventListener("abort", abort);
      if (this.#inboxes.delete(inbox)) this.#unsubscribeUnused(patterns);
    });
    this.#inboxes.add(inbox);
    subscribed.catch((error) => inbox.end(error));
    if (signal?.aborted) abort();
    else signal?.addEventListener("abort", abort);
    const close = (): Promise<void> => Promise.resolve(inbox.discard());
    const messages: Messages = {
      subscribed,
      close,
      next: () => inbox.next(),
      return: () => close().then(() => ({ done: true, value: undefined })),
      [Symbol.asyncIterator]: () => messages,
      [Symbol.asyncDispose]: close,
    };
    return messages;
  }

  offer(publish: Frame, payload: ReceivedPayload, quick: boolean): void {
    if (this.#inboxes.size === 0) return;
    const { url } = publish;
    const matching = patternsFor(url);
    for (const inbox of this.#inboxes) {
      if (!matching.some((pattern) => inbox.patterns.has(pattern))) continue;
      inbox.push({ url, payload, quick }, sizeOf(publish));
    }
  }

  keep(patterns: string[]): void {
    for (const pattern of patterns) this.#kept.add(pattern);
  }

  /** Forgets `patterns`, or all, and ends the loops that are left with none. */
  drop(patterns?: string[]): void {
    if (!patterns) return this.endAll(undefined);
    for (const pattern of patterns) this.#kept.delete(pattern);
    for (const inbox of this.#inboxes) {
      for (const pattern of patterns) inbox.patterns.delete(pattern);
      if (inbox.patterns.size === 0 && this.#inboxes.delete(inbox)) inbox.end();
    }
  }

  endAll(error: VsoaError | undefined): void {
    const inboxes = [...this.#inboxes];
    this.#inboxes.clear();
    this.#kept.clear();
    for (const inbox of inboxes) inbox.end(error);
  }

  #unsubscribeUnused(patterns: string[]): void {
    const users = [this.#kept, ...this.#inboxes.values().map((inbox) => inbox.patterns)];
    const unused = patterns.filter((pattern) => !users.some((user) => user.has(pattern)));
    // If this fails, the connection is gone, and the subscription with it.
    if (unused.length > 0) this.#request(FrameType.UNSUBSCRIBE, unused).catch(() => {});
  }
}
