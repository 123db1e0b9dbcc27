import { checkRange, GantryError, MAX_DELAY, show } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";
import type { ActorReport } from "../../actors/supervisor/tree.ts";
import { code, reasonOf } from "../../actors/vsoa/status.ts";
import { isPattern } from "../../actors/vsoa/urls.ts";
import type { TlsOptions } from "../net/tls.ts";
import type { SocketAddress } from "./address.ts";
import type { ClientOptions } from "./client.ts";
import type { ReceivedPayload } from "./payload.ts";
import type { RemoteClient } from "./remote_client.ts";
import { Robot } from "./robot.ts";
import type { Request, Server } from "./server.ts";
import type { VsoaStream } from "./stream.ts";

const log = loggerFor("vsoa", "proxy");

/** How a proxy reaches one server. Times are in milliseconds. */
export interface ProxyOptions extends ClientOptions {
  /** How long a call may take. Default: 60,000. */
  timeout?: number;
  /** The most streams that are relayed at once. Default: 1,000. */
  maxStreams?: number;
}

/** Returns `prefix` if a rule can have it, and throws if not. */
export function checkPrefix(prefix: unknown): string {
  if (isPattern(prefix) && !prefix.endsWith("/") && isPattern(`${prefix}/`)) return prefix;
  const message = `a prefix begins with "/" and does not end with it, unlike ${show(prefix)}`;
  throw new GantryError("INVALID_ARGUMENT", message);
}

/** Serves one server under a prefix of another. Its `rawParam` must be that of the one in front. */
export class ProxyRule implements AsyncDisposable {
  /** Takes the datagrams that the server behind sends. */
  ondatagram: ((url: string, payload: ReceivedPayload, quick: boolean) => unknown) | undefined;

  readonly #server: Server;
  readonly #prefix: string;
  readonly #timeout: number;
  readonly #maxStreams: number;
  readonly #robot: Robot;
  /** The two ends of each relayed stream, and when both have closed. */
  readonly #relays = new Map<VsoaStream[], Promise<unknown>>();
  readonly #counters = { calls: 0, failedCalls: 0, publishes: 0, datagrams: 0, dropped: 0 };
  #refusedStreams = 0;
  #unroute: (() => unknown) | undefined;

  /** `proxyRule` makes these. @ignore */
  constructor(
    server: Server,
    prefix: string,
    options: ProxyOptions,
    address: SocketAddress | string,
    tlsOpt?: TlsOptions,
  ) {
    this.#server = server;
    this.#prefix = checkPrefix(prefix);
    this.#timeout = checkRange("timeout", options.timeout ?? 60_000, 1, MAX_DELAY);
    this.#maxStreams = checkRange("maxStreams", options.maxStreams ?? 1000, 0, Infinity);
    this.#robot = new Robot({ ...options, servers: [address], subscribe: ["/"], tlsOpt });
    this.#robot.on("message", (url, payload, quick) => {
      this.#pass("publishes", () => server.publish(prefix + url, payload, quick));
    });
    this.#robot.client.on("datagram", (...datagram) => this.ondatagram?.(...datagram));
  }

  /** Takes the prefix. It is a step of its own, so that a rule is checked before it replaces one. */
  route(): this {
    const pattern = `${this.#prefix}/`;
    const onCall = this.#call.bind(this);
    this.#server.on(pattern, onCall).onDatagram(pattern, this.#datagram.bind(this));
    this.#unroute = () => this.#server.off(pattern, onCall).onDatagram(pattern);
    return this;
  }

  /** Whether the server is reached, why not, and what has passed, for a supervision tree. */
  inspect(): ActorReport {
    const report = this.#robot.inspect();
    const depth = this.#relays.size;
    return {
      ...report,
      counters: { ...report.counters, ...this.#counters },
      queues: { streams: { depth, limit: this.#maxStreams, overflows: this.#refusedStreams } },
    };
  }

  /** Gives the prefix up, fails the calls that are pending, and cuts the streams. */
  async close(): Promise<void> {
    this.#unroute?.();
    this.#unroute = undefined;
    await this.#robot.close();
    const reason = new GantryError("CLOSED", `the proxy rule ${this.#prefix} was closed`);
    for (const end of [...this.#relays.keys()].flat()) end.destroy(reason);
    await Promise.all(this.#relays.values());
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #call(cli: RemoteClient, request: Request, payload: ReceivedPayload): void {
    const { seqno, method } = request;
    const url = request.url.slice(this.#prefix.length);
    if (url === "") return cli.reply(code.INVALID_URL, seqno);
    this.#counters.calls++;
    const fail = (reason: string): void => {
      this.#counters.failedCalls++;
      const param = { error: `${this.#prefix}: ${reason}` };
      cli.reply(code.PROXY, seqno, { param });
    };
    if (!this.#robot.connected) {
      const { problem = "it is being connected to" } = this.#robot.inspect();
      return fail(`the call was not sent, as the server is not reached (${problem})`);
    }
    // With a callback, so that no later publish overtakes the reply.
    this.#robot.client.call(url, { method }, payload, (error, reply, tunid) => {
      if (error && error.status === undefined) {
        return fail(`the outcome of the call is unknown (${reasonOf(error)})`);
      }
      try {
        cli.reply(error?.status ?? code.SUCCESS, seqno, reply, tunid && this.#relay(tunid));
      } catch (cause) {
        const outcome = error ? "failed" : "succeeded";
        fail(`the call ${outcome}, but its reply cannot be passed on (${reasonOf(cause)})`);
      }
    }, this.#timeout);
  }

  #datagram(_cli: RemoteClient, url: string, payload: ReceivedPayload, quick: boolean): void {
    if (!this.#robot.connected) return void this.#counters.dropped++;
    const inner = url.slice(this.#prefix.length);
    this.#pass("datagrams", () => this.#robot.client.datagram(inner, payload, quick));
  }

  /** Passes on a message whose sender cannot be told of a failure. */
  #pass(kind: "publishes" | "datagrams", send: () => unknown): void {
    try {
      send();
      this.#counters[kind]++;
    } catch (error) {
      // Only the first is a warning: the next may come a thousand times a second.
      const level = this.#counters.dropped++ === 0 ? "warn" : "debug";
      const properties = { prefix: this.#prefix, reason: reasonOf(error) };
      log[level]("Dropped a message under {prefix}: {reason}", properties);
    }
  }

  /** Joins the server's stream to a new one, and returns the tunnel id of that. */
  #relay(tunid: number): number {
    if (this.#relays.size >= this.#maxStreams) {
      this.#refusedStreams++;
      throw new Error(`${this.#maxStreams} streams are open, which is maxStreams`);
    }
    const far = this.#robot.client.createStream(tunid);
    let near: VsoaStream;
    try {
      near = this.#server.createStream();
    } catch (error) {
      far.destroy(error as Error);
      throw error;
    }
    const ends = [near, far];
    const closed = [[near, far], [far, near]].map(([from, to]) => {
      // Each direction ends by itself, as it would without a proxy.
      from.allowHalfOpen = true;
      from.pipe(to);
      return new Promise<void>((resolve) =>
        from.once("close", () => {
          // After a good end, the other still has bytes for its reader, however slow that is.
          if (from.errored || !from.readableEnded) to.destroy(from.errored ?? new Error("closed"));
          resolve();
        })
      );
    });
    this.#relays.set(ends, Promise.all(closed).then(() => this.#relays.delete(ends)));
    return near.tunid;
  }
}
