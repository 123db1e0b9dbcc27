// What position servers and their clients say to each other: one JSON object a datagram.
import { isIP } from "node:net";
import { checkRange, GantryError, show } from "../../actors/errors.ts";
import { isMapping } from "../../actors/is_mapping.ts";
import { AF_INET, AF_INET6 } from "./address.ts";

const MAX_NAME_LENGTH = 255;
const MAX_DATAGRAM = 2048;

/** Where a named server is. */
export interface ServerAddress {
  /** `AF_INET` or `AF_INET6`. */
  domain: number;
  /** Its IP address. */
  addr: string;
  /** Its TCP port. */
  port: number;
  /** Whether it speaks TLS. */
  security: boolean;
}

/** Whether `name` can be the name of a server. */
export function isName(name: unknown): name is string {
  return typeof name === "string" && name.length > 0 && name.length <= MAX_NAME_LENGTH;
}

/** Returns `name` if it can be the name of a server, and throws if not. */
export function checkName(name: unknown): string {
  if (isName(name)) return name;
  throw invalid(`a server's name is text of 1 to ${MAX_NAME_LENGTH} characters, not ${show(name)}`);
}

/** The address in `given`, with its defaults filled in. It throws if there is none. */
export function checkServerAddress(given: Partial<ServerAddress>): ServerAddress {
  const { addr, port, domain, security = false } = given;
  const version = typeof addr === "string" ? isIP(addr) : 0;
  if (version === 0) throw invalid(`addr must be an IP address, not ${show(addr)}`);
  const actual = version === 6 ? AF_INET6 : AF_INET;
  if ((domain ?? actual) !== actual) {
    throw invalid(`the domain of ${addr} is ${actual}, not ${show(domain)}`);
  }
  if (!Number.isInteger(checkRange("port", port, 1, 65_535))) {
    throw invalid(`port must be a whole number, not ${port}`);
  }
  if (typeof security !== "boolean") {
    throw invalid(`security must be true or false, not ${show(security)}`);
  }
  return { domain: actual, addr: addr!, port: port!, security };
}

/** A message as a datagram. */
export function encodeMessage(message: object): Uint8Array {
  return new TextEncoder().encode(JSON.stringify(message));
}

/** The message in a datagram, if it holds one. */
export function decodeMessage(bytes: Uint8Array): Record<string, unknown> | undefined {
  if (bytes.length > MAX_DATAGRAM) return undefined;
  try {
    const message = JSON.parse(new TextDecoder().decode(bytes));
    return isMapping(message) ? message : undefined;
  } catch {
    return undefined;
  }
}

function invalid(message: string): GantryError {
  return new GantryError("INVALID_ARGUMENT", message);
}
