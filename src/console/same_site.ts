// What keeps a page on another site, open in the same browser, from reading or commanding a gateway.
import type { IncomingMessage } from "node:http";
import { isExposed } from "../host/config/listeners.ts";

/** Whether the Host header names this console. Another name could be one that an outsider has pointed here. */
export function isOwnHost({ headers, socket }: IncomingMessage, names: readonly string[]): boolean {
  const host = URL.parse(`http://${headers.host ?? ""}`)?.hostname.replace(/^\[|\]$/g, "");
  if (!host) return false;
  const own = [...names, socket.localAddress?.replace(/^::ffff:/, "")];
  return !isExposed({ host, port: 0 }) || own.some((name) => name?.toLowerCase() === host);
}

/** Whether a request that changes something comes from the console's own page, or from no browser at all. */
export function isOwnPage({ headers }: IncomingMessage): boolean {
  const site = headers["sec-fetch-site"] ?? "same-origin";
  const origin = headers.origin === undefined ? headers.host : URL.parse(headers.origin)?.host;
  // No form can send JSON, and no script elsewhere can without asking first.
  return site === "same-origin" && origin === headers.host &&
    /^application\/json\b/i.test(headers["content-type"] ?? "");
}
