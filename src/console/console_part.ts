import { createServer } from "node:http";
import { getRequestListener } from "@hono/node-server";
import { loggerFor } from "../../actors/log.ts";
import type { ChildScope } from "../../actors/supervisor/spec.ts";
import { WRITES_MODEL } from "../database/records.ts";
import type { ConsoleConfig } from "../host/config/console.ts";
import type { Gateway } from "../host/gateway.ts";
import type { Part } from "../host/part.ts";
import type { WriteRecord } from "../host/tag_hub.ts";
import { readServerTls } from "../host/tls_files.ts";
import { type Endpoint, formatEndpoint, type Socket } from "../net/tcp.ts";
import { listenSocket, type TlsOptions } from "../net/tls.ts";
import { consoleApp } from "./app.ts";
import { LiveFeed } from "./live_feed.ts";

const log = loggerFor("console");

const MAX_CONNECTIONS = 1_000;
/** A connection on which nothing moves for this many milliseconds is closed. An open page is never so quiet. */
const IDLE = 120_000;

/** The part that serves the console. */
export async function consolePart(
  { listen, tls: files }: ConsoleConfig,
  gateway: Gateway,
): Promise<Part> {
  const tls = await readServerTls(files);
  return {
    group: "listeners",
    settings: [listen, tls],
    spec: { id: "console", start: (scope) => serve(scope, listen, tls, gateway) },
  };
}

async function serve(
  scope: ChildScope,
  listen: Endpoint,
  tls: TlsOptions | undefined,
  gateway: Gateway,
): Promise<void> {
  const feed = scope.use(new LiveFeed(gateway, scope.guard));
  const http = createServer(
    getRequestListener(consoleApp(gateway, feed).fetch, {
      overrideGlobalObjects: false,
      autoCleanupIncoming: false,
    }),
  );
  http.timeout = IDLE;
  // Deno ends a socket that was handed to it after one answer, so no client may be told to use it again.
  http.prependListener(
    "request",
    (_request, response) => response.setHeader("connection", "close"),
  );
  const sockets = new Set<Socket>();
  let overflows = 0;
  // On a listener of ours, so that TLS and client certificates work as they do for VSOA.
  const listener = await listenSocket(listen, tls, (socket) => {
    if (sockets.size >= MAX_CONNECTIONS) return void (overflows++, socket.destroy());
    sockets.add(socket.on("close", () => sockets.delete(socket)));
    http.emit("connection", socket);
  });
  gateway.consoleUrl = `${tls ? "https" : "http"}://${formatEndpoint(listener)}`;
  scope.defer(() => {
    gateway.consoleUrl = undefined;
    for (const socket of sockets) socket.destroy();
    return listener.close();
  });
  scope.describe(() => ({
    state: "listening",
    counters: { pages: feed.viewers },
    queues: { connections: { depth: sockets.size, limit: MAX_CONNECTIONS, overflows } },
  }));
  log.info("The console is at {url}", { url: gateway.consoleUrl });
  // There may be no such table yet, or its database may be away.
  earlierWrites(gateway).then((writes) => feed.recall(writes), () => {});
}

async function earlierWrites({ config, databases }: Gateway): Promise<WriteRecord[]> {
  const query = { filter: ["gateway", "=", config.name], order: ["time", "DESC"], limit: 50 };
  const rows = config.ownsData
    ? await databases.get(config.audit.database)!.handle.getTableData(WRITES_MODEL.name, query)
    : [];
  return rows.map((row) => ({ ...row, time: Number(row.time) } as WriteRecord));
}
