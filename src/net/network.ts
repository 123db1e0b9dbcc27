// The one seam between Gantry and the network, so that a test can put another in its place.
import dgram from "node:dgram";
import net, { type Socket } from "node:net";
import type { Buffer } from "node:buffer";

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

/** A bound UDP port. */
export interface UdpPort extends Listener {
  /** Sends one datagram. As ever with UDP, a failure goes unnoticed. */
  send(bytes: Uint8Array, to: Endpoint): void;
}

/** Takes one datagram. */
export type UdpReceiver = (bytes: Buffer, from: Endpoint) => void;

/** What carries bytes. Failures are errors with Node's codes, such as `EADDRINUSE`. */
export interface Network {
  connect(endpoint: Endpoint): Socket;
  listen(
    endpoint: Endpoint & { backlog?: number },
    accept: (socket: Socket) => void,
  ): Promise<Listener>;
  /** Like `listen`, but it has the port when it returns. The host must be an IP address. */
  listenNow(endpoint: Endpoint, accept: (socket: Socket) => void): Listener;
  bindUdp(endpoint: Endpoint, receive: UdpReceiver): Promise<UdpPort>;
}

interface BindsAtOnce {
  _listen2(host: string, port: number, family: 4 | 6): void;
}

// node:net and node:dgram throw a missing permission from a later tick, where nothing can catch it.
function checkPermission({ host, port }: Endpoint): void {
  const name = host.includes(":") ? `[${host}]` : host;
  const { state } = Deno.permissions.querySync({ name: "net", host: `${name}:${port}` });
  if (state !== "granted") throw new Error("Deno needs net access to it: see --allow-net");
}

const operatingSystem: Network = {
  connect({ host, port }) {
    const socket = net.connect({ host, port });
    return socket.once("connect", () => socket.setNoDelay(true));
  },

  async listen(endpoint, accept) {
    checkPermission(endpoint);
    const server = net.createServer((socket) => accept(socket.setNoDelay(true)));
    const close = (): Promise<void> => new Promise((resolve) => server.close(() => resolve()));
    return await new Promise((resolve, reject) => {
      // Once it listens, an error is one failed accept, which only that peer needs to notice.
      server.on("error", reject).listen(endpoint, () => {
        const { address, port } = server.address() as net.AddressInfo;
        resolve({ host: address, port, close });
      });
    });
  },

  listenNow({ host, port }, accept) {
    const server = net.createServer((socket) => accept(socket.setNoDelay(true)));
    server.on("error", () => {});
    // `listen` looks up even an IP address, and binds later. This is its second half, which Node
    // and Deno keep under this name for packages. Deno.listen binds at once too, but gives no Socket.
    (server as unknown as BindsAtOnce)._listen2(host, port, host.includes(":") ? 6 : 4);
    const bound = server.address() as net.AddressInfo | null;
    if (!bound) throw new Error("the address is not this machine's, or no port or file is free");
    const close = (): Promise<void> => new Promise((resolve) => server.close(() => resolve()));
    return { host: bound.address, port: bound.port, close };
  },

  async bindUdp({ host, port }, receive) {
    checkPermission({ host, port });
    const socket = dgram.createSocket(host.includes(":") ? "udp6" : "udp4");
    let closed: Promise<void> | undefined;
    const close = (): Promise<void> =>
      closed ??= new Promise((resolve) => socket.close(() => resolve()));
    const send = (bytes: Uint8Array, to: Endpoint): void => {
      try {
        if (!closed && to.port > 0) socket.send(bytes, to.port, to.host, () => {});
      } catch { /* It is lost, like any datagram. */ }
    };
    socket.on("message", (bytes, from) => receive(bytes, { host: from.address, port: from.port }));
    return await new Promise((resolve, reject) => {
      const refused = (error: Error): Promise<void> => close().then(() => reject(error));
      socket.on("error", () => {}).once("error", refused).bind(port, host, () => {
        socket.off("error", refused);
        resolve({ host: socket.address().address, port: socket.address().port, send, close });
      });
    });
  },
};

let current = operatingSystem;

/** The network in use. */
export function network(): Network {
  return current;
}

/** Whether the network in use is the real one. */
export function isRealNetwork(): boolean {
  return current === operatingSystem;
}

/** Puts `replacement` in the place of the real network, or without one, brings the real one back. */
export function useNetwork(replacement: Network = operatingSystem): void {
  current = replacement;
}
