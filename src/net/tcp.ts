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

/** Where to listen, and how. */
export interface ListenOptions extends Endpoint {
  /** How many connections may wait to be accepted. */
  backlog?: number;
  /** Judges each connection before a byte of it is read. */
  admits?(socket: Socket): boolean;
  /** Makes the bind synchronous, and is told its port. The host must then be an IP address. */
  onBound?(endpoint: Endpoint): void;
}

/** Listens, and hands over each socket with Nagle's delay off. */
export async function listenTcp(
  { admits, onBound, ...endpoint }: ListenOptions,
  accept: (socket: Socket) => void,
): Promise<Listener> {
  const screen = (socket: Socket): void =>
    admits?.(socket) === false ? void socket.destroy() : accept(socket);
  try {
    if (!onBound) return await network().listen(endpoint, screen);
    const listener = network().listenNow(endpoint, screen);
    onBound({ host: listener.host, port: listener.port });
    return listener;
  } catch (cause) {
    throw listenFailed(endpoint, cause);
  }
}
