import { loggerFor } from "../../actors/log.ts";
import { method, type SocketAddress } from "../vsoa/mod.ts";
import { attempt } from "../vsoa/user_code.ts";
import { logFailure } from "./response.ts";
import type { VppMiddleware } from "./types.ts";

/** One request, as it is logged. It has no payload, since that may hold secrets. */
export interface RequestRecord {
  /** The kind of request. */
  method: "GET" | "SET" | "DGRAM";
  /** Where it was sent. */
  url: string;
  /** Who sent it. */
  client: SocketAddress;
  /** The status of a call's reply. */
  status?: number;
  /** The milliseconds until that reply. */
  duration?: number;
}

const log = loggerFor("router", "requests");

/**
 * Middleware that records each call when it is answered, and each datagram when it arrives.
 *
 * @param write Takes the records. Default: the logger `gantry.router.requests`, at level info.
 */
export function logRequests(write: (record: RequestRecord) => unknown = toLog): VppMiddleware {
  return (req, res, next) => {
    const common = { url: req.url, client: req.cli.address() };
    const began = performance.now();
    if (req.kind === "datagram") {
      attempt(() => write({ method: "DGRAM", ...common }), (error) => logFailure(req, error));
    } else {
      const name = req.method === method.SET ? "SET" : "GET";
      res.onReply((status) => {
        const duration = Math.round((performance.now() - began) * 10) / 10;
        return write({ method: name, ...common, status, duration });
      });
    }
    next();
  };
}

function toLog(record: RequestRecord): void {
  const properties = { ...record, addr: record.client.addr };
  if (record.method === "DGRAM") log.info("{method} {url} from {addr}", properties);
  else log.info("{method} {url} from {addr}: status {status} in {duration} ms", properties);
}
