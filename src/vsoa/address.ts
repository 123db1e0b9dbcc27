import { isIP } from "node:net";
import { checkRange, GantryError, show } from "../../actors/errors.ts";
import type { Endpoint } from "../net/tcp.ts";

/** The `domain` of an IPv4 address. */
export const AF_INET = 2;
/** The `domain` of an IPv6 address. */
export const AF_INET6 = 10;

/** Where a VSOA peer is. */
export interface SocketAddress {
  /** {@link AF_INET} or {@link AF_INET6}. */
  domain?: number;
  /** The IP address or host name. Default: loopback. */
  addr?: string;
  /** The TCP port. To listen on, 0 means any that is free. */
  port: number;
}

/** The host and port of a socket address, or of a URL such as `vsoa://127.0.0.1:3001`. */
export function endpointOf(address: SocketAddress | string): Endpoint {
  if (typeof address === "string") return endpointOfUrl(address);
  if (typeof address !== "object" || address === null) {
    throw new GantryError(
      "INVALID_ARGUMENT",
      `${show(address)} is not an address. Give { addr, port } or vsoa://host:port`,
    );
  }
  const loopback = address.domain === AF_INET6 ? "::1" : "127.0.0.1";
  const host = !address.addr || address.addr === "localhost" ? loopback : address.addr;
  return { host, port: checkRange("port", address.port, 0, 65_535) };
}

/** An endpoint in the shape that the VSOA API uses. */
export function socketAddressOf({ host, port }: Endpoint): Required<SocketAddress> {
  return { domain: host.includes(":") ? AF_INET6 : AF_INET, addr: host, port };
}

/** The name in a URL such as `vsoa://press`, which a position server has to look up. */
export function serviceNameOf(address: SocketAddress | string): string | undefined {
  const url = typeof address === "string" ? URL.parse(address) : null;
  if (url?.protocol !== "vsoa:" || url.port || url.hostname.startsWith("[")) return undefined;
  return url.hostname && !isIP(url.hostname) ? decodeURIComponent(url.hostname) : undefined;
}

function endpointOfUrl(text: string): Endpoint {
  const url = URL.parse(text);
  if (url?.protocol !== "vsoa:" || !url.hostname || !url.port) {
    throw new GantryError("INVALID_ARGUMENT", `${show(text)} is not of the form vsoa://host:port`);
  }
  return endpointOf({ addr: url.hostname.replace(/^\[|\]$/g, ""), port: Number(url.port) });
}
