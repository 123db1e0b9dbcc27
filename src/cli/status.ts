import { GantryError, messageOf } from "../../actors/errors.ts";
import { problemsIn } from "../../actors/supervisor/problems.ts";
import type { ActorNode } from "../../actors/supervisor/tree.ts";
import { loadGatewayFile } from "../host/config/load.ts";
import { readTls } from "../host/tls_files.ts";
import { type Endpoint, formatEndpoint } from "../net/tcp.ts";
import { connect, type ConnectFlags } from "./connect.ts";
import { printLines } from "./output.ts";
import { treeLines } from "./tree_lines.ts";

/** `gantry status`: shows the tree of a running gateway, and fails if it has a problem. */
export async function status(
  target: string,
  flags: ConnectFlags & { json?: boolean },
): Promise<void> {
  const { url, password } = /^(vsoa|https?):\/\//.test(target)
    ? { url: target, password: undefined }
    : await whereItListens(target);
  const login = { ...flags, password: flags.password ?? password };
  const tree = url.startsWith("http") ? await overHttp(url, login) : await overVsoa(url, login);
  if (flags.json) console.log("%s", JSON.stringify(tree));
  else printLines(treeLines(tree));
  if (problemsIn(tree).length > 0) Deno.exitCode = 1;
}

async function whereItListens(
  file: string,
): Promise<{ url: string; password: string | undefined }> {
  const { vsoa, console: web } = await loadGatewayFile(file);
  const at = ({ host, port }: Endpoint): string =>
    formatEndpoint({ host: { "0.0.0.0": "127.0.0.1", "::": "::1" }[host] ?? host, port });
  if (web && (!vsoa || vsoa.tls)) {
    return {
      url: `http${web.tls ? "s" : ""}://${at(web.listen)}`,
      password: web.password ?? vsoa?.password,
    };
  }
  if (vsoa) return { url: `vsoa://${at(vsoa.listen)}`, password: vsoa.password };
  throw new GantryError(
    "INVALID_ARGUMENT",
    `${file} has neither vsoa nor console, so its gateway cannot be asked`,
  );
}

async function overVsoa(url: string, flags: ConnectFlags): Promise<ActorNode> {
  await using client = await connect(url, flags);
  return (await client.fetch("/system/actors", flags.timeout)).payload.param as ActorNode;
}

async function overHttp(
  url: string,
  { password, timeout, ...files }: ConnectFlags,
): Promise<ActorNode> {
  const { ca, cert, key } = await readTls(files) as Record<string, string | undefined>;
  const identity = cert && key ? { cert, key } : {};
  using client = Deno.createHttpClient({ caCerts: ca ? [ca] : [], ...identity });
  const headers = password
    ? { authorization: `Basic ${new TextEncoder().encode(`:${password}`).toBase64()}` }
    : undefined;
  try {
    const response = await fetch(new URL("/api/tree", url), {
      client,
      headers,
      signal: AbortSignal.timeout(timeout),
    });
    const body = await response.json();
    if (!response.ok) throw new Error(body.error);
    return body;
  } catch (cause) {
    throw new GantryError("UNAVAILABLE", `${url}: ${messageOf(cause)}`, { cause });
  }
}
