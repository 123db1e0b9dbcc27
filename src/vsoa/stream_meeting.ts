// How the two ends of a stream find each other.
import { loggerFor } from "../../actors/log.ts";
import { type Endpoint, listenFailed, type ListenOptions, type Socket } from "../net/tcp.ts";
import { connectSocket, listenSocket, type TlsOptions } from "../net/tls.ts";

const log = loggerFor("vsoa", "stream");

/** The most TLS handshakes that one stream's port has under way. */
const MAX_CANDIDATES = 16;

/** How a meeting turns out. Neither is called before the meeting has been returned. */
export interface MeetingEvents {
  met(socket: Socket): void;
  failed(cause: unknown): void;
}

/** One end's way to its peer. It owns the sockets. */
export interface Meeting {
  /** The server's address for this stream. */
  endpoint: Endpoint;
  /** Names the only IP address to accept. */
  expect?(addr: string): void;
  /** Frees the port and the sockets. With `abruptly`, a peer on plain TCP gets a reset, not an end. */
  close(abruptly: boolean): Promise<void>;
}

/** The client's end: it connects. */
export function dial(
  endpoint: Endpoint,
  tls: TlsOptions | undefined,
  events: MeetingEvents,
): Meeting {
  let hasMet = false;
  const socket = connectSocket(endpoint, tls, () => {
    hasMet = true;
    events.met(socket);
  }).on("error", (error) => hasMet || events.failed(error));
  return { endpoint, close: (abruptly) => drop(socket, abruptly && hasMet && !tls) };
}

/** The server's end: it listens on a fresh port until one connection has been made. */
export function awaitCaller(
  host: string,
  tls: TlsOptions | undefined,
  events: MeetingEvents,
): Meeting {
  /** The TCP connections that were let in. Under TLS, each carries another socket. */
  const candidates = new Set<Socket>();
  let caller: string | undefined;
  let endpoint: Endpoint | undefined;
  let taken: Socket | undefined;
  let stopped: Promise<void> | undefined;

  const isWelcome = ({ remoteAddress = "" }: Socket): boolean => {
    if (taken || stopped) return false;
    if (caller === undefined || unmapped(remoteAddress) === caller) return true;
    log.debug("Kept {remoteAddress} from the stream of {caller}", { remoteAddress, caller });
    return false;
  };
  const options: ListenOptions = {
    host,
    port: 0,
    onBound: (bound) => endpoint = bound,
    admits(socket): boolean {
      if (!isWelcome(socket) || candidates.size >= MAX_CANDIDATES) return false;
      candidates.add(socket.once("close", () => candidates.delete(socket)));
      return true;
    },
  };
  const stop = (): Promise<void> => stopped ??= listening.then((port) => port.close(), () => {});
  const listening = listenSocket(options, tls, (socket) => {
    if (!isWelcome(socket)) return void socket.destroy();
    taken = socket;
    stop();
    events.met(socket);
  });
  listening.catch(() => {});
  if (!endpoint) {
    const reason = "no port or file is free, the address is not this machine's, or TLS is unusable";
    throw listenFailed({ host, port: 0 }, reason);
  }
  return {
    endpoint,
    expect: (addr) => void (caller = unmapped(addr)),
    async close(abruptly): Promise<void> {
      if (tls) taken?.destroy();
      const dropped = Array.from(candidates, (socket) => drop(socket, abruptly && !tls));
      await Promise.all([...dropped, stop()]);
    },
  };
}

/** A listener on `::` sees an IPv4 peer as `::ffff:a.b.c.d`. */
function unmapped(addr: string): string {
  return addr.toLowerCase().replace(/^::ffff:(?=\d+\.)/, "");
}

function drop(socket: Socket, abruptly: boolean): Promise<void> {
  if (socket.destroyed) return Promise.resolve();
  const closed = new Promise<void>((resolve) => socket.once("close", () => resolve()));
  // A socket that is sending its end cannot be reset.
  if (abruptly && !socket.writableEnded) socket.resetAndDestroy();
  else socket.destroy();
  return closed;
}
