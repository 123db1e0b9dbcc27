import { readFileSync } from "node:fs";
import { isIP } from "node:net";
import process from "node:process";
import { messageOf, show } from "../../actors/errors.ts";
import type { Endpoint } from "../net/tcp.ts";
import { endpointOf, type SocketAddress } from "./address.ts";

const DEFAULT_PORT = 54;
const VARIABLE = "VSOA_POS_SERVER";
const FILE = process.platform === "win32"
  ? "C:\\Windows\\System32\\drivers\\etc\\vsoa.pos"
  : "/etc/vsoa.pos";

let chosen: Endpoint | undefined;

/** Makes `address` the only position server, or without one, goes back to the configured ones. */
export function choosePositionServer(address?: SocketAddress): void {
  chosen = address ? endpointOf(address) : undefined;
}

/**
 * The position servers, in the order in which to ask them. The file is read only once those of the
 * environment are used up. Whatever cannot be read or understood goes to `note`, and is skipped.
 */
export function* positionServers(note: (problem: string) => void, file = FILE): Iterable<Endpoint> {
  if (chosen) return yield chosen;
  const sources = [
    { source: VARIABLE, read: () => process.env[VARIABLE]?.split(",") ?? [] },
    { source: file, read: () => readFileSync(file, "utf8").replace(/#.*/g, "").split("\n") },
  ];
  for (const { source, read } of sources) {
    let entries: string[] = [];
    try {
      entries = read().map((entry) => entry.trim()).filter(Boolean);
    } catch (error) {
      const absent = (error as { code?: string }).code === "ENOENT";
      if (!absent) note(`${source} cannot be read: ${messageOf(error)}`);
    }
    for (const entry of entries) {
      const server = parseEntry(entry);
      if (server) yield server;
      else note(`${show(entry)} in ${source} is not a host and a port`);
    }
  }
}

function parseEntry(entry: string): Endpoint | undefined {
  const match = /^\[(.+)\](?:(?::|\s+)(\d+))?$/.exec(entry) ??
    /^([\w.-]+)(?:(?::|\s+)(\d+))?$/.exec(entry) ??
    /^(\S+)(?:\s+(\d+))?$/.exec(entry);
  if (!match) return undefined;
  const [, addr, port = DEFAULT_PORT] = match;
  const isHost = isIP(addr) !== 0 || /^[\w.-]+$/.test(addr);
  return isHost && +port >= 1 && +port <= 65_535 ? endpointOf({ addr, port: +port }) : undefined;
}
