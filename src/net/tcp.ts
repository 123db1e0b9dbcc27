import type { Socket } from "node:net";
import { GantryError, messageOf } from "../../actors/errors.ts";
import { type Endpoint, type Listener, network } from "./network.ts";

export type { Endpoint, Listener, Socket };

const REASONS: Record<string, string> = {
  EADDRINUSE: "the port is already in use. Stop the program that has it, or choose another port",
  EADDRNOTAVAIL: "this machine has no such address",
  EACCES: "permission denied. A port below 1024 needs extra rights",
  ECONNREFUSED: "the connection was refused",
  ECONNRESET: "the connection was reset",
  EPIPE: "the connection was reset",
  EHOSTUNREACH: "there is no route to the host",
  ENETUNREACH: "the network is unreachable",
  ETIMEDOUT: "the connection timed out",
  ENOTFOUND: "the host name is unknown",
  EAI_AGAIN: "the host name could not be looked up",
};

/** A socket error in plain words. */
export function netReason(error: unknown): string {
  return REASONS[(error as { code?: string })?.code ?? ""] ?? messageOf(error);
}

/** `host:port`, with brackets around an IPv6 address. */
export function formatEndpoint({ host, port }: Endpoint): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

/** The error for a port that cannot be had. */
export function listenFailed(endpoint: Endpoint, cause: unknown): GantryError {
  const message = `cannot listen on ${formatEndpoint(endpoint)}: ${netReason(cause)}`;
  return new GantryError("LISTEN_FAILED", message, { cause });
}

/** Begins to connect, with Nagle's delay off. The caller listens for `connect` and `error`. */
export function connectTcp(endpoint: Endpoint): Socket {
  return network().connect(endpoint);
}

/** Listens, and hands over each socket with Nagle's delay off. */
export function listenTcp(
  endpoint: Endpoint & { backlog?: number },
  accept: (socket: Socket) => void,
): Promise<Listener> {
  return network().listen(endpoint, accept).catch((cause) =>
    Promise.reject(listenFailed(endpoint, cause))
  );
}

/** Like {@link listenTcp} on a free port of the IP address `host`, but the port is known at once. */
export function listenTcpNow(host: string, accept: (socket: Socket) => void): Listener {
  try {
    return network().listenNow(host, accept);
  } catch (cause) {
    throw listenFailed({ host, port: 0 }, cause);
  }
}
