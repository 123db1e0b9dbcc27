import { loggerFor } from "../../actors/log.ts";
import type { ChildSpec } from "../../actors/supervisor/spec.ts";
import { formatEndpoint } from "../net/tcp.ts";
import { endpointOf, socketAddressOf } from "../vsoa/address.ts";
import { Position } from "../vsoa/position.ts";
import { proxyRule } from "../vsoa/proxy.ts";
import type { Server } from "../vsoa/server.ts";
import type { PositionConfig, ProxySettings, VsoaConfig } from "./config/vsoa.ts";
import { readServerTls, readTls } from "./tls_files.ts";

const log = loggerFor("host");

/** The child that has `server` listen. The server and its routes outlive it. */
export function serverChild(server: Server, { listen, tls }: VsoaConfig): ChildSpec {
  return {
    id: "vsoa",
    async start(scope): Promise<void> {
      scope.defer(() => server.close());
      await server.start(socketAddressOf(listen), await readServerTls(tls));
      scope.describe(() => server.inspect());
      log.info("Serving vsoa://{address}", {
        address: formatEndpoint(endpointOf(server.address()!)),
      });
    },
  };
}

/** The child that serves one proxy rule on `server`. */
export function proxyChild(
  server: Server,
  { prefix, to, password, timeout, tls }: ProxySettings<number>,
): ChildSpec {
  return {
    id: prefix.slice(1).replaceAll("/", ":"),
    async start(scope): Promise<void> {
      const rule = scope.use(
        proxyRule(server, prefix, { passwd: password, timeout }, to, await readTls(tls)),
      );
      scope.describe(() => rule.inspect());
    },
  };
}

/** The child that runs the position server. */
export function positionChild({ listen, servers }: PositionConfig): ChildSpec {
  const table = Array.from(servers, ([name, { address, tls = false }]) => (
    { name, ...socketAddressOf(address), security: tls }
  ));
  return {
    id: "position",
    async start(scope): Promise<void> {
      const position = scope.use(new Position(table, socketAddressOf(listen)));
      await position.start();
      scope.describe(() => position.inspect());
      log.info("Answering lookups on {address}", {
        address: formatEndpoint(endpointOf(position.address()!)),
      });
    },
  };
}
