import { loggerFor } from "../../actors/log.ts";
import type { ChildSpec } from "../../actors/supervisor/spec.ts";
import { formatEndpoint } from "../net/tcp.ts";
import { endpointOf, socketAddressOf } from "../vsoa/address.ts";
import { Position } from "../vsoa/position.ts";
import { proxyRule } from "../vsoa/proxy.ts";
import type { Server } from "../vsoa/server.ts";
import type { GatewayConfig } from "./config/schema.ts";
import type { PositionConfig, ProxySettings, VsoaConfig } from "./config/vsoa.ts";
import type { Part } from "./part.ts";
import { readServerTls, readTls } from "./tls_files.ts";

const log = loggerFor("host");

/** The parts that have `server` listen and proxy, and the position server. `server` and its routes outlive them. */
export async function vsoaParts(
  server: Server,
  { vsoa, position }: GatewayConfig,
): Promise<Part[]> {
  return [
    ...position
      ? [{ group: "listeners", spec: positionChild(position), settings: position } as const]
      : [],
    ...vsoa
      ? await Promise.all([
        serverPart(server, vsoa),
        ...vsoa.proxy.map((rule) => proxyPart(server, rule)),
      ])
      : [],
  ];
}

async function serverPart(server: Server, config: VsoaConfig): Promise<Part> {
  const tls = await readServerTls(config.tls);
  return {
    group: "listeners",
    settings: [config.listen, tls],
    spec: {
      id: "vsoa",
      async start(scope): Promise<void> {
        scope.defer(() => server.close());
        await server.start(socketAddressOf(config.listen), tls);
        scope.describe(() => server.inspect());
        log.info("Serving vsoa://{address}", {
          address: formatEndpoint(endpointOf(server.address()!)),
        });
      },
    },
  };
}

async function proxyPart(server: Server, config: ProxySettings<number>): Promise<Part> {
  const { prefix, to, password: passwd, timeout } = config;
  const tls = await readTls(config.tls);
  return {
    group: "proxy",
    settings: [config, tls],
    spec: {
      // An id has no slash, and /a/b must not get the id of /a:b.
      id: prefix.slice(1).replace(/[%:]/g, encodeURIComponent).replaceAll("/", ":"),
      start(scope): void {
        const rule = scope.use(proxyRule(server, prefix, { passwd, timeout }, to, tls));
        scope.describe(() => rule.inspect());
      },
    },
  };
}

function positionChild({ listen, servers }: PositionConfig): ChildSpec {
  const table = Array.from(
    servers,
    ([name, { address, tls = false }]) => ({ name, ...socketAddressOf(address), security: tls }),
  );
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
