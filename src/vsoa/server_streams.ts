import { VsoaError } from "../../actors/vsoa/status.ts";
import type { TlsOptions } from "../net/tls.ts";
import { acceptStream, type VsoaStream } from "./stream.ts";

/** The most streams that may wait for a connection. Each holds a port. */
const MAX_WAITING_STREAMS = 1_024;
/** The most of them that may be meant for one address. */
const MAX_STREAMS_PER_CALLER = 256;

/** The streams of one server. */
export class ServerStreams {
  readonly #open = new Set<VsoaStream>();
  readonly #waiting = new Map<number, { stream: VsoaStream; caller?: string }>();

  create(host: string, tls: TlsOptions | undefined, timeout: number | undefined): VsoaStream {
    if (this.#waiting.size >= MAX_WAITING_STREAMS) {
      const detail = `${MAX_WAITING_STREAMS} streams are waiting for a client, which is the limit`;
      throw new VsoaError("INSUFFICIENT_RESOURCES", detail);
    }
    const stream = acceptStream({ host, tls, timeout });
    const { tunid } = stream;
    const stopWaiting = (): void => {
      if (this.#waiting.get(tunid)?.stream === stream) this.#waiting.delete(tunid);
    };
    this.#open.add(stream);
    this.#waiting.set(tunid, { stream });
    stream.once("connect", stopWaiting).once("close", () => {
      stopWaiting();
      this.#open.delete(stream);
    });
    return stream;
  }

  /** Keeps a stream for `caller`. If too many wait for that address, it ends it and returns false. */
  promise(tunid: number, caller: string): boolean {
    const waiting = this.#waiting.get(tunid);
    if (!waiting) return true;
    const promised = [...this.#waiting.values()].filter((other) => other.caller === caller);
    if (promised.length >= MAX_STREAMS_PER_CALLER) {
      this.#waiting.delete(tunid);
      waiting.stream.destroy();
      return false;
    }
    waiting.caller = caller;
    waiting.stream.expect(caller);
    return true;
  }

  /** Ends them all. */
  async close(): Promise<void> {
    await Promise.all(
      [...this.#open].map((stream) =>
        new Promise((closed) => stream.once("close", closed).destroy())
      ),
    );
  }
}
