import { loggerFor } from "../../actors/log.ts";
import { RootSystem, type System } from "../../actors/supervisor/root.ts";
import type { ChildSpec, SupervisorSpec } from "../../actors/supervisor/spec.ts";
import { supervisor } from "../../actors/supervisor/supervisor.ts";
import type { Database } from "../database/database.ts";
import type { Endpoint } from "../net/tcp.ts";
import { endpointOf } from "../vsoa/address.ts";
import { Server } from "../vsoa/server.ts";
import { configOf, loadGatewayFile } from "./config/load.ts";
import { formatMistake } from "./config/mistakes.ts";
import type { GatewayConfig, GatewaySettings } from "./config/schema.ts";
import type { OpenDatabase } from "./database_calls.ts";
import { databaseChild, recorderChildren } from "./database_children.ts";
import { serveDatabases } from "./database_routes.ts";
import { plcChild } from "./plc_children.ts";
import { type Facilities, handlesOf, serviceChild } from "./service_children.ts";
import { serveSystem } from "./system_routes.ts";
import { TagHub, type Tags } from "./tag_hub.ts";
import { serveTags } from "./tag_routes.ts";
import { positionChild, proxyChild, serverChild } from "./vsoa_children.ts";

const log = loggerFor("host");
const MAX_NOTES = 20;

/** Gantry's own parts are never given up on: nobody is at hand to start them again. */
const FOR_EVER: Partial<SupervisorSpec> = { intensity: { restarts: Infinity, period: 60_000 } };

/** A running gateway. */
export interface Host extends System {
  /** Its tags. */
  readonly tags: Tags;
  /** Its databases, by name. `internal` is always there. */
  readonly databases: Readonly<Record<string, Database>>;
  /** Where its VSOA server listens, if it has one. */
  readonly vsoaAddress: Endpoint | undefined;
}

/**
 * Starts a gateway from a gateway file, or from the same settings as an object. It resolves once
 * the gateway listens and its services have started, whether or not its PLCs can be reached.
 *
 * @throws A `ConfigError` with every mistake in the settings, or the error of the part that could
 * not start, such as a port that is in use.
 * @example
 * ```ts ignore
 * await using host = await startHost("gateway.yaml");
 * host.tags.watch((updates) => console.log(updates));
 * await host.closed;
 * ```
 */
export async function startHost(settings: string | GatewaySettings): Promise<Host> {
  return await startConfigured(
    typeof settings === "string" ? await loadGatewayFile(settings) : configOf(settings),
  );
}

/** Starts a gateway whose settings have been checked. */
export async function startConfigured(config: GatewayConfig): Promise<Host> {
  for (const note of config.notes.slice(0, MAX_NOTES)) {
    log.warn("{note}", { note: formatMistake(note) });
  }
  if (config.notes.length > MAX_NOTES) {
    log.warn("There are more notes: gantry check lists them all");
  }
  const tags = new TagHub();
  const databases = new Map<string, OpenDatabase>();
  const server = new Server({ info: { name: config.name }, passwd: config.vsoa?.password });
  const system = new RootSystem({
    id: config.name,
    ...FOR_EVER,
    children: await partsOf(config, { tags, server, databases }),
  });
  serveTags(server, tags);
  serveDatabases(server, databases);
  serveSystem(server, () => system.inspect());
  await system.start();
  return {
    tags,
    databases: handlesOf(databases),
    vsoaAddress: server.address() && endpointOf(server.address()!),
    closed: system.closed,
    inspect: () => system.inspect(),
    close: () => system.close(),
    [Symbol.asyncDispose]: () => system.close(),
  };
}

// Stopping runs backwards: services may still write, and the PLCs' last word reaches the clients
// and then the disk.
async function partsOf(
  config: GatewayConfig,
  { tags, server, databases }: Facilities & { tags: TagHub },
): Promise<ChildSpec[]> {
  const { vsoa, position } = config;
  const services = await Promise.all(
    config.services.map((service) => serviceChild(service, { server, tags, databases })),
  );
  return [
    ...group(
      "databases",
      Array.from(config.databases, ([name, database]) => databaseChild(name, database, databases)),
    ),
    ...group("recorders", recorderChildren(config, tags, databases)),
    ...(position ? [positionChild(position)] : []),
    ...(vsoa ? [serverChild(server, vsoa)] : []),
    ...group("proxy", vsoa?.proxy.map((rule) => proxyChild(server, rule)) ?? []),
    ...group("plcs", Array.from(config.plcs, ([name, plc]) => plcChild(name, plc, tags))),
    ...group("services", services, { onGiveUp: "park" }),
  ];
}

function group(id: string, children: ChildSpec[], policy = FOR_EVER): ChildSpec[] {
  return children.length > 0 ? [supervisor({ id, children, ...policy })] : [];
}
