import { isIP } from "node:net";
import { GantryError, messageOf, show } from "../../actors/errors.ts";
import { watchedActor } from "../../actors/run_actor.ts";
import { queryMachine } from "../../actors/vsoa/position_query.ts";
import { type Endpoint, formatEndpoint } from "../net/tcp.ts";
import { bindUdp, type UdpPort } from "../net/udp.ts";
import { AF_INET, AF_INET6 } from "./address.ts";
import { positionServers } from "./position_servers.ts";
import {
  checkName,
  checkServerAddress,
  decodeMessage,
  encodeMessage,
  type ServerAddress,
} from "./position_wire.ts";
import { alsoTo, type Callback } from "./user_code.ts";

export type { ServerAddress };

/** The options of {@link resolveName}. */
interface ResolveOptions {
  /** `AF_INET` or `AF_INET6`. Default: either. */
  domain?: number;
  /** Gives up when it aborts. */
  signal?: AbortSignal;
}

interface Question {
  name: string;
  domain: number | undefined;
}

/** Finds a server by its name, as {@link resolveName} does, with the callback of the VSOA API. */
export function lookup(
  name: string,
  callback?: Callback<ServerAddress>,
  domain?: number,
): Promise<ServerAddress> {
  return alsoTo(resolveName(checkName(name), { domain }), callback);
}

/**
 * Finds a server by its name. It asks only the server given to `Position.server` if there is one,
 * and otherwise those in `VSOA_POS_SERVER` and then those in `/etc/vsoa.pos`, until one knows it.
 *
 * @throws `NO_POSITION_SERVER` if there is none to ask, and `NAME_NOT_FOUND` if none gave an address.
 */
export async function resolveName(
  name: string,
  { domain, signal }: ResolveOptions = {},
): Promise<ServerAddress> {
  checkName(name);
  if (domain !== undefined && domain !== AF_INET && domain !== AF_INET6) {
    const message = `domain must be ${AF_INET} or ${AF_INET6}, not ${show(domain)}`;
    throw new GantryError("INVALID_ARGUMENT", message);
  }
  signal?.throwIfAborted();
  const problems: string[] = [];
  let asked = false;
  for (const server of positionServers((problem) => problems.push(problem))) {
    asked = true;
    const outcome = await ask(server, { name, domain }, signal);
    signal?.throwIfAborted();
    if (typeof outcome !== "string") return outcome;
    problems.push(`the position server ${formatEndpoint(server)} ${outcome}`);
  }
  if (!asked) {
    problems.push("no position server is known. Set VSOA_POS_SERVER, or call Position.server");
  }
  throw new GantryError(
    asked ? "NAME_NOT_FOUND" : "NO_POSITION_SERVER",
    `cannot find ${show(name)}: ${problems.join("; ")}`,
  );
}

/** The address that `server` gives, or in words, why it gave none. */
async function ask(
  { host, port }: Endpoint,
  question: Question,
  signal: AbortSignal | undefined,
): Promise<ServerAddress | string> {
  const server = { host: canonical(host), port };
  const ended = Promise.withResolvers<unknown>();
  let outcome: ServerAddress | string = "did not answer";
  let binding: Promise<UdpPort> | undefined;
  let socket: UdpPort | undefined;
  const failed = (error: unknown): void => void (outcome = `was not asked: ${messageOf(error)}`);
  const finish = (): void => {
    if (actor.getSnapshot().status === "active") actor.send({ type: "answered" });
  };
  const receive = (bytes: Uint8Array, from: Endpoint): void => {
    if (from.port !== port || (isIP(host) && canonical(from.host) !== server.host)) return;
    outcome = readAnswer(bytes, question);
    finish();
  };
  const actor = watchedActor(queryMachine, {
    open: async () => socket = await (binding = bindUdp(localEndFor(server.host), receive)),
    ask: () => socket!.send(encodeMessage(question), server),
    failed,
  }, (crash) => ended.resolve(crash && failed(crash)));
  signal?.addEventListener("abort", finish);
  actor.start();
  await ended.promise;
  signal?.removeEventListener("abort", finish);
  await binding?.then((bound) => bound.close(), () => {});
  return outcome;
}

function readAnswer(bytes: Uint8Array, { domain }: Question): ServerAddress | string {
  const answer = bytes.length === 0 ? {} : decodeMessage(bytes);
  if (!answer) return "gave an answer that is not a JSON object of at most 2 KiB";
  if (answer.addr === undefined) return "does not know the name";
  try {
    const found = checkServerAddress(answer);
    return (domain ?? found.domain) === found.domain ? found : "gave an address of another domain";
  } catch (error) {
    return `gave a bad address: ${messageOf(error)}`;
  }
}

/** One spelling for each address. A server that listens on every address is asked on loopback. */
function canonical(host: string): string {
  if (!host.includes(":")) return host === "0.0.0.0" ? "127.0.0.1" : host;
  const short = URL.parse(`http://[${host}]`)?.hostname.slice(1, -1) ?? host;
  return short === "::" ? "::1" : short;
}

function localEndFor(host: string): Endpoint {
  if (host.includes(":")) return { host: host === "::1" ? host : "::", port: 0 };
  return { host: host.startsWith("127.") ? "127.0.0.1" : "0.0.0.0", port: 0 };
}
