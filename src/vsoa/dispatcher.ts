import { type Frame, FrameFlag } from "../../actors/messages.ts";
import { isTooDeep, MAX_JSON_DEPTH } from "../../actors/vsoa/params.ts";
import { code } from "../../actors/vsoa/status.ts";
import { isUrl, patternsFor } from "../../actors/vsoa/urls.ts";
import { method, payloadOf, type ReceivedPayload } from "./payload.ts";
import type { Peer } from "./peer.ts";
import type { Server } from "./server.ts";
import type { DatagramHandler } from "./server_options.ts";
import { attempt, logFailure } from "./user_code.ts";

/** The status that a caller gets when the handler throws or rejects. */
const HANDLER_FAILED = 199;

/** Checks the calls and datagrams of a server's clients, and hands each to the handler that matches. */
export class Dispatcher {
  readonly datagramHandlers = new Map<string, DatagramHandler>();

  readonly #server: Server;

  constructor(server: Server) {
    this.#server = server;
  }

  call(peer: Peer, call: Frame): void {
    const cli = peer.handle;
    const { url, seqno } = call;
    const server = this.#server;
    const route = server.listenerCount(url) > 0
      ? url
      : patternsFor(url).find((pattern) => server.listenerCount(pattern) > 0);
    if (route === undefined) return cli.reply(code.INVALID_URL, seqno);
    const payload = shallowPayloadOf(call, peer.rawParam);
    if (!payload) {
      const error = `the param nests deeper than ${MAX_JSON_DEPTH} levels`;
      return cli.reply(code.ARGUMENTS, seqno, { param: { error } });
    }
    const isSet = (call.flags & FrameFlag.SET) !== 0;
    if (!peer.permits({ kind: isSet ? "set" : "get", url, param: payload.param })) {
      const param = { error: "this login may not do that", code: "FORBIDDEN" };
      return cli.reply(code.NO_PERMISSIONS, seqno, { param });
    }
    const request = { url, seqno, method: isSet ? method.SET : method.GET };
    for (const handler of server.rawListeners(route)) {
      attempt(() => handler.call(server, cli, request, payload), (error) => {
        logFailure(`The handler of ${route}`, error);
        cli.reply(HANDLER_FAILED, seqno, { param: { error: `the handler of ${route} failed` } });
      });
    }
  }

  /** Returns false if the datagram had to be dropped. */
  datagram(peer: Peer, datagram: Frame, quick: boolean): boolean {
    const { url } = datagram;
    const payload = shallowPayloadOf(datagram, peer.rawParam);
    if (!payload || !isUrl(url)) return false;
    if (!peer.permits({ kind: "datagram", url, param: payload.param })) return false;
    const handlers = this.datagramHandlers;
    const route = handlers.size > 0 && patternsFor(url).find((pattern) => handlers.has(pattern));
    const handler = route ? handlers.get(route) : this.#server.ondata;
    attempt(
      () => handler?.call(this.#server, peer.handle, url, payload, quick),
      (error) => logFailure("A datagram handler", error),
    );
    return true;
  }
}

/** Undefined if the param is too deep. */
function shallowPayloadOf(received: Frame, rawParam: boolean): ReceivedPayload | undefined {
  const payload = payloadOf(received, rawParam);
  const isUnparsed = !rawParam && typeof payload.param === "string";
  return isUnparsed && isTooDeep(received.param!) ? undefined : payload;
}
