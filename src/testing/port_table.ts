import type { Endpoint } from "../net/network.ts";
import { socketError } from "./memory_socket.ts";

const FIRST_FREE_PORT = 40_001;
const LAST_PORT = 65_535;

/** The address of a host. Any name but `localhost` stands for itself. */
export function addressOf(host: string): string {
  return host === "localhost" ? "127.0.0.1" : host;
}

/** The ports of one protocol that are taken, and by what. */
export class PortTable<Owner> {
  readonly #owners = new Map<string, Owner>();
  #lastPort = LAST_PORT;

  nextPort(): number {
    this.#lastPort = this.#lastPort < LAST_PORT ? this.#lastPort + 1 : FIRST_FREE_PORT;
    return this.#lastPort;
  }

  /** Takes a port, and returns it with the means to give it back. */
  bind({ host, port }: Endpoint, owner: Owner): Endpoint & { release(): void } {
    if (port !== 0 && this.find({ host, port })) throw socketError("EADDRINUSE");
    while (port === 0 || this.find({ host, port })) port = this.nextPort();
    const key = `${addressOf(host)} ${port}`;
    this.#owners.set(key, owner);
    const release = (): void => {
      if (this.#owners.get(key) === owner) this.#owners.delete(key);
    };
    return { host: addressOf(host), port, release };
  }

  /** What has that port, on that address or on all. */
  find({ host, port }: Endpoint): Owner | undefined {
    const on = (address: string): Owner | undefined => this.#owners.get(`${address} ${port}`);
    return on(addressOf(host)) ?? on("0.0.0.0") ?? on("::");
  }
}
