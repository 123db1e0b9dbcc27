import { EventEmitter } from "node:events";
import { GantryError } from "../../actors/errors.ts";
import type { ActorReport } from "../../actors/supervisor/tree.ts";
import type { TlsOptions } from "../net/tls.ts";
import type { SocketAddress } from "./address.ts";
import type { ReceivedPayload } from "./payload.ts";
import { checkPrefix, type ProxyOptions, ProxyRule } from "./proxy_rule.ts";
import { Server, type ServerOptions } from "./server.ts";
import { emitSafely } from "./user_code.ts";

export type { ProxyOptions };

/** The events of a {@link Proxy}. */
export interface ProxyEvents {
  /** The server behind `prefix` sent the proxy a datagram. It names no client, so it stops here. */
  datagram: [prefix: string, url: string, payload: ReceivedPayload, quick: boolean];
}

/** Serves the server at `address` under `prefix` of `server`, until the rule is closed. */
export function proxyRule(
  server: Server,
  prefix: string,
  options: ProxyOptions | undefined,
  address: SocketAddress | string,
  tlsOpt?: TlsOptions,
): ProxyRule {
  return new ProxyRule(server, prefix, options ?? {}, address, tlsOpt).route();
}

/**
 * One VSOA server in front of several, each under a prefix. Params pass through unparsed.
 *
 * @example
 * ```ts ignore
 * await using proxy = new Proxy({ info: { name: "plant" } });
 * proxy.add("/cell2", { timeout: 5000 }, "vsoa://127.0.0.1:3002");
 * await proxy.start({ addr: "127.0.0.1", port: 3000 });
 * ```
 */
export class Proxy extends EventEmitter<ProxyEvents> implements AsyncDisposable {
  readonly #server: Server;
  readonly #rules = new Map<string, ProxyRule>();
  /** The closes of removed rules that are still under way. */
  readonly #removals = new Set<Promise<void>>();
  #isClosed = false;

  /** Creates a proxy with the options of its server. It listens once {@link start} is called. */
  constructor(options: ServerOptions = {}) {
    super();
    this.#server = new Server({ ...options, rawParam: true });
  }

  /** Listens. It takes what `start` of a server takes. */
  start(...args: Parameters<Server["start"]>): Promise<void> {
    this.#checkOpen();
    return this.#server.start(...args);
  }

  /** Where the proxy listens, with the real port if 0 was asked for. */
  address(): Required<SocketAddress> | undefined {
    return this.#server.address();
  }

  /** Serves the server at `address` under `prefix`, in place of any rule that had that prefix. */
  add(
    prefix: string,
    options: ProxyOptions | undefined,
    address: SocketAddress | string,
    tlsOpt?: TlsOptions,
  ): void {
    this.#checkOpen();
    const unparsed = { ...options, rawParam: true };
    const rule = new ProxyRule(this.#server, prefix, unparsed, address, tlsOpt);
    rule.ondatagram = (...datagram) => emitSafely(this, "datagram", prefix, ...datagram);
    this.delete(prefix);
    this.#rules.set(prefix, rule.route());
  }

  /** Removes the rule of `prefix`, if there is one, and ends its calls and streams. */
  delete(prefix: string): Promise<void> {
    const rule = this.#rules.get(checkPrefix(prefix));
    this.#rules.delete(prefix);
    if (!rule) return Promise.resolve();
    const removal: Promise<void> = rule.close().finally(() => this.#removals.delete(removal));
    this.#removals.add(removal);
    return removal;
  }

  /** The state and figures of its server, with those of each rule as a child. */
  inspect(): ActorReport {
    const children = Array.from(
      this.#rules,
      ([id, rule]) => ({ id, status: "running" as const, restarts: 0, ...rule.inspect() }),
    );
    return { ...this.#server.inspect(), children };
  }

  /** Removes every rule and stops listening, for good. */
  async close(callback?: () => void): Promise<void> {
    this.#isClosed = true;
    for (const prefix of this.#rules.keys()) this.delete(prefix);
    await Promise.all(this.#removals);
    await this.#server.close();
    callback?.();
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #checkOpen(): void {
    if (this.#isClosed) throw new GantryError("CLOSED", "the proxy is closed; create another");
  }
}
