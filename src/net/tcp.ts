import net, { type Socket } from "node:net";
import { GantryError, messageOf } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";

export type { Socket };

const log = loggerFor("net");

/** A host and a port. */
export interface Endpoint {
  /** An IP address or a name. */
  host: string;
  /** The port. To listen on, 0 means any that is free. */
  port: number;
}

/** A port that is being listened on. */
export interface Listener extends Endpoint {
  /** Stops accepting, and resolves when the accepted sockets have closed too. */
  close(): Promise<void>;
}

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

/** Begins to connect, with Nagle's delay off. The caller listens for `connect` and `error`. */
export function connectTcp({ host, port }: Endpoint): Socket {
  const socket = net.connect({ host, port });
  return socket.once("connect", () => socket.setNoDelay(true));
}

/** Listens, and hands over each socket with Nagle's delay off. */
export function listenTcp(
  endpoint: Endpoint & { backlog?: number },
  accept: (socket: Socket) => void,
): Promise<Listener> {
  const server = net.createServer((socket) => accept(socket.setNoDelay(true)));
  const close = (): Promise<void> => new Promise((resolve) => server.close(() => resolve()));
  return new Promise((resolve, reject) => {
    server.on("error", (cause) => {
      const where = { address: formatEndpoint(endpoint), reason: netReason(cause) };
      if (server.listening) return log.warn("Cannot accept on {address}: {reason}", where);
      const message = `cannot listen on ${where.address}: ${where.reason}`;
      reject(new GantryError("LISTEN_FAILED", message, { cause }));
    });
    server.listen(endpoint, () => {
      const { address, port } = server.address() as net.AddressInfo;
      resolve({ host: address, port, close });
    });
  });
}
