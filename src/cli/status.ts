import { GantryError, messageOf } from "../../actors/errors.ts";
import { problemOf, problemsIn } from "../../actors/supervisor/problems.ts";
import type { ActorNode } from "../../actors/supervisor/tree.ts";
import { loadGatewayFile } from "../host/config/load.ts";
import { readTls } from "../host/tls_files.ts";
import { type Endpoint, formatEndpoint } from "../net/tcp.ts";
import { printable } from "../text/printable.ts";
import { connect, type ConnectFlags } from "./connect.ts";
import { count } from "./words.ts";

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
  const { length } = problemsIn(tree);
  const headline = `${tree.id}: ${length > 0 ? count(length, "problem") : "all is well"}`;
  console.log(
    "%s",
    flags.json
      ? JSON.stringify(tree)
      : [headline, ...table(rowsOf(tree, ""))].map(printable).join("\n"),
  );
  if (length > 0) Deno.exitCode = 1;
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
  using client = Deno.createHttpClient({
    caCerts: ca ? [ca] : [],
    ...cert && key && { cert, key },
  });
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

function rowsOf({ children = [] }: ActorNode, indent: string): string[][] {
  return children.flatMap((node, index) => {
    const { id, status, state, restarts, counters = {}, queues = {} } = node;
    const isLast = index === children.length - 1;
    const waiting = Object.entries(queues).flatMap((
      [name, { depth, overflows }],
    ) => [depth > 0 && `${name} ${depth}`, overflows > 0 && `${name} overflowed ${overflows}`]);
    const facts = [
      restarts > 0 && count(restarts, "restart"),
      counters.tags && count(counters.tags, "tag"),
      ...waiting,
      problemOf(node) ?? node.lastError?.message,
    ];
    const row = [
      `${indent}${isLast ? "└─" : "├─"} ${id}`,
      status === "running" ? state ?? status : status,
      facts.filter(Boolean).join(", "),
    ];
    return [row, ...rowsOf(node, indent + (isLast ? "   " : "│  "))];
  });
}

function table(rows: string[][]): string[] {
  const widths = [0, 1].map((column) => Math.max(0, ...rows.map((row) => row[column].length)));
  return rows.map((row) =>
    row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join("  ").trimEnd()
  );
}
