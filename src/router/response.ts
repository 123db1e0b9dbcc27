import { GantryError, messageOf, show } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";
import type { Server } from "../vsoa/mod.ts";
import { attempt } from "../vsoa/user_code.ts";
import { quickAndUrl, toPayload, type VppPayload } from "./payload.ts";
import type { VppRequest, VppRpcResponse } from "./types.ts";

const log = loggerFor("router");

/** Logs a throw that has been contained. */
export function logFailure({ url }: VppRequest, error: unknown): void {
  log.error("A handler of {url} failed: {reason}", { url, reason: messageOf(error), error });
}

/** The response to one call or datagram. It sees to it that a call gets one reply at most. */
export class Response implements VppRpcResponse {
  readonly server: Server;
  readonly #req: VppRequest;
  readonly #listeners: ((status: number) => unknown)[] = [];
  #status: number | undefined;

  constructor(server: Server, req: VppRequest) {
    this.server = server;
    this.#req = req;
  }

  get status(): number | undefined {
    return this.#status;
  }

  reply(payload?: VppPayload, code = 0, seqno?: number): this {
    this.#answer(payload, code, seqno);
    return this;
  }

  createStream(
    payload?: VppPayload,
    timeout?: number,
    code = 0,
    seqno?: number,
  ): ReturnType<VppRpcResponse["createStream"]> {
    if (this.#req.kind !== "call") {
      throw new GantryError(
        "INVALID_ARGUMENT",
        `a stream is the reply to a call, and ${show(this.#req.url)} got a datagram`,
      );
    }
    const stream = this.server.createStream(timeout);
    // Not thrown: a handler cannot know that its call timed out, or that its client left.
    if (this.#isOwn(seqno) && this.#status !== undefined) stream.destroy();
    try {
      this.#answer(payload, code, seqno, stream.tunid);
    } catch (error) {
      stream.destroy();
      throw error;
    }
    return stream;
  }

  publish(payload?: VppPayload, url = this.#req.url): this {
    this.server.publish(url, toPayload(payload));
    return this;
  }

  datagram(payload: VppPayload, quickOrUrl?: boolean | string, url?: string): this {
    const [quick, target = this.#req.url] = quickAndUrl(quickOrUrl, url);
    this.#req.cli.datagram(target, toPayload(payload) ?? {}, quick);
    return this;
  }

  onReply(listener: (status: number) => unknown): this {
    if (this.#status === undefined) this.#listeners.push(listener);
    else this.#tell(listener, this.#status);
    return this;
  }

  #isOwn(seqno: number | undefined): boolean {
    return seqno === undefined || this.#req.kind !== "call" || seqno === this.#req.seqno;
  }

  #answer(payload: VppPayload | undefined, status: number, seqno?: number, tunid?: number): void {
    const req = this.#req;
    const own = this.#isOwn(seqno);
    if (own && this.#status !== undefined) {
      return log.warn("Dropped a reply to {url}, which had been answered", { url: req.url });
    }
    if (req.kind === "call") req.cli.reply(status, seqno ?? req.seqno, toPayload(payload), tunid);
    else if (status) log.debug("Refused a datagram to {url}: {status}", { url: req.url, status });
    if (!own) return;
    this.#status = status;
    for (const listener of this.#listeners.splice(0)) this.#tell(listener, status);
  }

  #tell(listener: (status: number) => unknown, status: number): void {
    attempt(() => listener(status), (error) => logFailure(this.#req, error));
  }
}
