import { checkRange, MAX_DELAY } from "../../actors/errors.ts";
import { code } from "../../actors/vsoa/status.ts";
import { method, type ReceivedPayload } from "../vsoa/payload.ts";
import type { RemoteClient } from "../vsoa/remote_client.ts";
import type { Request, Server } from "../vsoa/server.ts";
import { Chain, type Stage } from "./chain.ts";
import { Response } from "./response.ts";
import type { RouteTable, Verb } from "./route_table.ts";
import { tableOf, type VppRouter } from "./router.ts";
import type { VppRequest, VppRequestBase } from "./types.ts";
import { MAX_WAITING_CALLS, WaitingCalls } from "./waiting_calls.ts";

/** How a router treats calls that its handlers fail to answer. */
export interface RouterOptions {
  /** The status for an error that no error handler answers: 128 to 255. Default: 199. */
  defaultErrorCode?: number;
  /** A call that is unanswered after this many milliseconds gets status 4. Default: 60,000. */
  replyTimeout?: number;
}

interface Attachment extends Required<RouterOptions> {
  server: Server;
  table: RouteTable;
  attached: boolean;
}

/** Checks the options, and fills in the defaults. */
export function routerSettings(
  { defaultErrorCode = 199, replyTimeout = 60_000 }: RouterOptions,
): Required<RouterOptions> {
  return {
    defaultErrorCode: checkRange("defaultErrorCode", defaultErrorCode, 128, 255),
    replyTimeout: checkRange("replyTimeout", replyTimeout, 1, MAX_DELAY),
  };
}

const dispatchers = new WeakMap<Server, Dispatcher>();

/**
 * Makes `router` serve the calls and datagrams that no route of `server` itself takes, and publish
 * on it, until the result is disposed of. Routers are offered a request in the order of attaching.
 */
export function attachRouter(
  server: Server,
  router: VppRouter,
  options: RouterOptions = {},
): Disposable {
  const attachment = { ...routerSettings(options), server, table: tableOf(router), attached: true };
  const dispatcher = dispatchers.get(server) ?? new Dispatcher(server);
  dispatchers.set(server, dispatcher);
  dispatcher.add(attachment);
  return { [Symbol.dispose]: () => dispatcher.remove(attachment) };
}

/** Shares the `/` route of one server among its routers. */
class Dispatcher {
  readonly #server: Server;
  readonly #attachments = new Set<Attachment>();
  readonly #waiting = new WaitingCalls();

  constructor(server: Server) {
    this.#server = server;
  }

  add(attachment: Attachment): void {
    if (this.#attachments.size === 0) {
      this.#server.on("/", this.#onCall);
      this.#server.onDatagram("/", this.#onDatagram);
    }
    this.#attachments.add(attachment);
    attachment.table.outlets.add(attachment);
  }

  remove(attachment: Attachment): void {
    if (!this.#attachments.delete(attachment)) return;
    attachment.attached = false;
    attachment.table.outlets.delete(attachment);
    this.#waiting.release(attachment);
    if (this.#attachments.size > 0) return;
    this.#server.off("/", this.#onCall);
    this.#server.onDatagram("/", undefined);
  }

  readonly #onCall = (cli: RemoteClient, call: Request, payload: ReceivedPayload): void => {
    if (this.#waiting.isFull(cli)) {
      const error = `${MAX_WAITING_CALLS} calls of this client are waiting; await their replies`;
      return cli.reply(code.NO_MEMORY, call.seqno, { param: { error } });
    }
    const req: VppRequest = { kind: "call", ...call, ...commonFields(cli, payload) };
    const res = new Response(this.#server, req);
    const verb = call.method === method.SET ? "SET" : "GET";
    const chain = new Chain(this.#stagesFor(verb, call.url), req, res);
    chain.start();
    if (res.status !== undefined) return;
    const owner = chain.owner as Attachment;
    this.#waiting.add(cli, chain, res, owner.replyTimeout);
    // The handler may have detached its own router.
    if (!owner.attached) this.#waiting.release(owner);
  };

  readonly #onDatagram = (
    cli: RemoteClient,
    url: string,
    payload: ReceivedPayload,
    quick: boolean,
  ): void => {
    const req: VppRequest = { kind: "datagram", url, quick, ...commonFields(cli, payload) };
    new Chain(this.#stagesFor("DGRAM", url), req, new Response(this.#server, req)).start();
  };

  #stagesFor(verb: Verb, url: string): Stage[] {
    const levels = url.split("/").slice(1);
    const offers = Array.from(
      this.#attachments,
      (owner) => owner.table.match(verb, levels).map((match) => ({ ...match, owner })),
    );
    // One service's middleware must not stand in the way of another's routes.
    const routed = offers.filter((stages) => stages.some(({ rank }) => rank));
    return (routed.length > 0 ? routed : offers).flat();
  }
}

function commonFields(
  cli: RemoteClient,
  payload: ReceivedPayload,
): Omit<VppRequestBase<object, unknown>, "url"> {
  return { cli, payload, params: {}, param: payload.param, locals: {} };
}
