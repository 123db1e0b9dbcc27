import { GantryError } from "../../actors/errors.ts";
import type { Endpoint } from "../net/tcp.ts";

const IS_SECURE = new Map([
  ["mqtt:", false],
  ["tcp:", false],
  ["mqtts:", true],
  ["ssl:", true],
  ["tls:", true],
]);

/** Understands a broker's URL. The error does not show it, since it can hold a password. */
export function parseBrokerUrl(
  text: unknown,
): { endpoint: Endpoint; isSecure: boolean; username?: string; password?: string } {
  try {
    const url = new URL(text as string);
    const isSecure = IS_SECURE.get(url.protocol);
    if (isSecure !== undefined && url.hostname) {
      const endpoint = {
        host: url.hostname.replace(/^\[|\]$/g, ""),
        port: Number(url.port || (isSecure ? 8883 : 1883)),
      };
      return {
        endpoint,
        isSecure,
        username: decodeURIComponent(url.username) || undefined,
        password: decodeURIComponent(url.password) || undefined,
      };
    }
  } catch { /* Refused below. */ }
  throw new GantryError(
    "INVALID_OPTION",
    "the broker must be given as mqtt://host:port, or mqtts://host:port for TLS",
  );
}
