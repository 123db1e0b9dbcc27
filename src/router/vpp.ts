import { EventEmitter } from "node:events";
import type { TlsOptions } from "../net/tls.ts";
import { type RemoteClient, Server, type ServerOptions } from "../vsoa/mod.ts";
import { alsoTo, type Callback } from "../vsoa/user_code.ts";
import { attachRouter, type RouterOptions, routerSettings } from "./attach.ts";
import { VppRouter } from "./router.ts";

/** The options of a {@link Vpp}: those of its server, and these. */
export interface VppOptions extends ServerOptions, RouterOptions {
  /** Serves TLS with this key and certificate. */
  tlsOpt?: TlsOptions;
}

/** Hears that a client has logged in, or has gone. */
export type VppListener = (cli: RemoteClient, server: Server) => unknown;

/**
 * A router with a VSOA server of its own.
 *
 * @example
 * ```ts ignore
 * await using app = vpp();
 * app.get("/hello/:name", (req, res) => res.reply(`hello, ${req.params.name}`));
 * await app.start(3001);
 * ```
 */
export class Vpp extends VppRouter implements AsyncDisposable {
  /** The server beneath. Its `onclient` is taken: use {@link on}. */
  readonly server: Server;

  readonly #events = new EventEmitter();
  readonly #settings: RouterOptions;
  readonly #tls: TlsOptions | undefined;
  #attachment: Disposable | undefined;

  /** Creates an application. It listens once {@link start} is called. */
  constructor(options: VppOptions = {}) {
    super();
    this.#settings = routerSettings(options);
    this.#tls = options.tlsOpt;
    this.server = new Server({ ...options, info: options.info ?? { name: "Vpp.js" } });
    // The server contains a rejection, and turns the client away, only if it is handed one.
    this.server.onclient = (cli, connected) => {
      const listeners = this.#events.rawListeners(connected ? "connect" : "disconnect");
      return Promise.all(listeners.map((listener) => listener.call(this, cli, this.server)));
    };
  }

  /** Calls `listener` each time that a client logs in, or goes. */
  on(event: "connect" | "disconnect", listener: VppListener): this {
    this.#events.on(event, listener);
    return this;
  }

  /** Calls `listener` the next time only. */
  once(event: "connect" | "disconnect", listener: VppListener): this {
    this.#events.once(event, listener);
    return this;
  }

  /** Removes a listener. */
  off(event: "connect" | "disconnect", listener: VppListener): this {
    this.#events.off(event, listener);
    return this;
  }

  /** Listens on `port` of loopback. */
  start(port: number, callback?: Callback): Promise<void>;
  /** Listens on a host, or with a TCP backlog. */
  start(port: number, hostOrBacklog?: string | number, callback?: Callback): Promise<void>;
  /** Listens on `host`, with a TCP backlog. */
  start(port: number, host?: string, backlog?: number, callback?: Callback): Promise<void>;
  start(port: number, ...rest: unknown[]): Promise<void> {
    const addr = rest.find((arg) => typeof arg === "string");
    const backlog = rest.find((arg) => typeof arg === "number");
    const callback = rest.find((arg) => typeof arg === "function") as Callback | undefined;
    this.#attachment ??= attachRouter(this.server, this, this.#settings);
    const started = this.server.start({ addr, port, backlog }, this.#tls);
    return callback ? alsoTo(started, callback) : started;
  }

  /** Answers the calls that wait with status 4, and stops the server. It can be started again. */
  stop(callback?: Callback): Promise<void> {
    this.#attachment?.[Symbol.dispose]();
    this.#attachment = undefined;
    return alsoTo(this.server.close(), callback);
  }

  /** The same as {@link stop}. */
  close(): Promise<void> {
    return this.stop();
  }

  /** The same as {@link stop}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }
}

/** Creates an application. */
export function vpp(options?: VppOptions): Vpp {
  return new Vpp(options);
}
