import { Buffer } from "node:buffer";
import { GantryError } from "../../actors/errors.ts";
import {
  type Endpoint,
  isRealNetwork,
  type Listener,
  type Network,
  type UdpPort,
  type UdpReceiver,
  useNetwork,
} from "../net/network.ts";
import type { Socket } from "../net/tcp.ts";
import { MemorySocket, socketError } from "./memory_socket.ts";
import { addressOf, PortTable } from "./port_table.ts";

/** Picks out servers by their host, their port or both. Left out, it means every server. */
export type Target = Partial<Endpoint>;

/** A network in memory, which stands in for the real one until it is closed. */
export interface MemoryNetwork extends Disposable {
  /** How many TCP connections are open. */
  readonly connections: number;
  /** Resets the connections to `target`, refuses new ones, and drops its datagrams. */
  cut(target?: Target): void;
  /** Lets nothing pass to or from `target`, and tells nobody, as when a switch loses power. */
  freeze(target?: Target): void;
  /** Ends the cuts and freezes that were made with the same `target`, or without one, all. */
  restore(target?: Target): void;
  /** Destroys every connection, and brings the real network back. */
  close(): void;
}

class Wires implements Network, MemoryNetwork {
  readonly #tcp = new PortTable<(socket: Socket) => void>();
  readonly #udp = new PortTable<UdpReceiver>();
  /** Every open socket, and the server whose connection it belongs to. */
  readonly #sockets = new Map<MemorySocket, Endpoint>();
  #faults: { kind: "cut" | "frozen"; target: Target }[] = [];

  get connections(): number {
    const dialled = [...this.#sockets].filter(([end, server]) => end.remotePort === server.port);
    return dialled.length;
  }

  connect(endpoint: Endpoint): Socket {
    const server = { host: addressOf(endpoint.host), port: endpoint.port };
    const client = {
      host: server.host.includes(":") ? "::1" : "127.0.0.1",
      port: this.#tcp.nextPort(),
    };
    const near = this.#socket(client, server, server);
    Promise.resolve().then(() => this.#dial(near, server));
    return near as unknown as Socket;
  }

  listenNow(endpoint: Endpoint, accept: (socket: Socket) => void): Listener {
    // A function of its own, so that a late close cannot release the port of a later listener.
    const { release, ...bound } = this.#tcp.bind(endpoint, (socket) => accept(socket));
    return { ...bound, close: () => Promise.try(release) };
  }

  listen(endpoint: Endpoint, accept: (socket: Socket) => void): Promise<Listener> {
    return Promise.try(() => this.listenNow(endpoint, accept));
  }

  bindUdp(endpoint: Endpoint, receive: UdpReceiver): Promise<UdpPort> {
    return Promise.try(() => {
      const { release, ...bound } = this.#udp.bind(endpoint, (bytes, from) => receive(bytes, from));
      const from = {
        ...bound,
        host: { "0.0.0.0": "127.0.0.1", "::": "::1" }[bound.host] ?? bound.host,
      };
      const send = (bytes: Uint8Array, to: Endpoint): void => {
        if (this.#faultAt(from) || this.#faultAt(to)) return;
        const copy = Buffer.from(bytes);
        Promise.resolve().then(() => this.#udp.find(to)?.(copy, from));
      };
      return { ...bound, send, close: () => Promise.try(release) };
    });
  }

  cut(target: Target = {}): void {
    this.#faults.unshift({ kind: "cut", target });
    for (const [socket, server] of this.#sockets) {
      if (picks(target, server)) socket.destroy(socketError("ECONNRESET"));
    }
  }

  freeze(target: Target = {}): void {
    this.#faults.unshift({ kind: "frozen", target });
  }

  restore(target?: Target): void {
    this.#faults = this.#faults.filter((fault) => target && !picks(target, fault.target));
    for (const [socket, server] of this.#sockets) {
      if (socket.connecting) this.#dial(socket, server);
      else socket.pump();
    }
  }

  close(): void {
    for (const socket of this.#sockets.keys()) socket.destroy();
    useNetwork();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #faultAt(server: Endpoint): "cut" | "frozen" | undefined {
    return this.#faults.find(({ target }) => picks(target, server))?.kind;
  }

  #socket(local: Endpoint, remote: Endpoint, server: Endpoint): MemorySocket {
    const socket = new MemorySocket(local, remote, () => this.#faultAt(server) === "frozen");
    this.#sockets.set(socket, server);
    return socket.on("close", () => this.#sockets.delete(socket));
  }

  #dial(near: MemorySocket, server: Endpoint): void {
    const fault = this.#faultAt(server);
    if (!near.connecting || fault === "frozen") return;
    const accept = this.#tcp.find(server);
    if (fault || !accept) {
      return void near.destroy(socketError(fault ? "EHOSTUNREACH" : "ECONNREFUSED"));
    }
    const far = this.#socket(server, { host: near.localAddress, port: near.localPort }, server);
    near.join(far);
    accept(far as unknown as Socket);
    near.emit("connect");
    near.pump();
  }
}

function picks({ host, port }: Target, server: Target): boolean {
  return (host === undefined || addressOf(host) === addressOf(server.host ?? "")) &&
    (port === undefined || port === server.port);
}

/**
 * Moves all of Gantry's VSOA and PLC traffic into memory, until the result is closed. Any address
 * can be listened on, so a simulator can take the very host and port of a gateway file. It carries
 * no TLS, and no connections to databases or brokers.
 *
 * @example
 * ```ts ignore
 * using network = memoryNetwork();
 * await plc.start({ host: "192.168.0.1", port: 102 });
 * network.cut({ host: "192.168.0.1" });
 * ```
 */
export function memoryNetwork(): MemoryNetwork {
  if (!isRealNetwork()) {
    throw new GantryError("ALREADY_STARTED", "another memory network is open. Close it first");
  }
  const wires = new Wires();
  useNetwork(wires);
  return wires;
}
