import { loggerFor } from "../../actors/log.ts";
import { RootSystem, type System } from "../../actors/supervisor/root.ts";
import type { ChildSpec, SupervisorSpec } from "../../actors/supervisor/spec.ts";
import { supervisor } from "../../actors/supervisor/supervisor.ts";
import type { ActorNode } from "../../actors/supervisor/tree.ts";
import { type Endpoint, formatEndpoint } from "../net/tcp.ts";
import { endpointOf } from "../vsoa/address.ts";
import { Server } from "../vsoa/server.ts";
import { configOf, loadGatewayFile } from "./config/load.ts";
import type { GatewayConfig, GatewaySettings } from "./config/schema.ts";
import { databaseChildren } from "./database_children.ts";
import { plcChild } from "./plc_children.ts";
import { serveSystem } from "./system_routes.ts";
import { TagHub, type Tags } from "./tag_hub.ts";
import { serveTags } from "./tag_routes.ts";

const log = loggerFor("host");

/** Gantry's own parts are never given up on: nobody is at hand to start them again. */
const FOR_EVER: Partial<SupervisorSpec> = { intensity: { restarts: Infinity, period: 60_000 } };

/** A running gateway. */
export interface Host extends System {
  /** Its tags. */
  readonly tags: Tags;
  /** Where its VSOA server listens, if it has one. */
  readonly vsoaAddress: Endpoint | undefined;
}

class Gateway implements Host {
  readonly tags = new TagHub();
  readonly system: RootSystem;
  vsoaAddress: Endpoint | undefined;

  // Stopping runs backwards: the PLCs' last word reaches the clients, and then the disk.
  constructor(config: GatewayConfig) {
    const databases = [...config.databases.keys()]
      .map((id) => ({ id, children: databaseChildren(id, config, this.tags) }))
      .filter(({ children }) => children.length > 0)
      .map((spec) => supervisor({ ...spec, ...FOR_EVER, strategy: "rest_for_one" }));
    const plcs = Array.from(config.plcs, ([name, plc]) => plcChild(name, plc, this.tags));
    this.system = new RootSystem({
      id: config.name,
      ...FOR_EVER,
      children: [
        supervisor({ id: "databases", ...FOR_EVER, children: databases }),
        ...(config.vsoa ? [this.#vsoaChild(config.name, config.vsoa)] : []),
        supervisor({ id: "plcs", ...FOR_EVER, children: plcs }),
      ],
    });
  }

  get closed(): Promise<Error | undefined> {
    return this.system.closed;
  }

  inspect(): ActorNode {
    return this.system.inspect();
  }

  close(): Promise<void> {
    return this.system.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #vsoaChild(name: string, { listen, password }: NonNullable<GatewayConfig["vsoa"]>): ChildSpec {
    return {
      id: "vsoa",
      start: async (scope): Promise<void> => {
        const server = scope.use(new Server({ info: { name }, passwd: password }));
        scope.use(serveTags(server, this.tags));
        serveSystem(server, () => this.inspect());
        await server.start({ addr: listen.host, port: listen.port });
        this.vsoaAddress = endpointOf(server.address()!);
        scope.describe(() => server.inspect());
        log.info("Serving vsoa://{address}", { address: formatEndpoint(this.vsoaAddress) });
      },
    };
  }
}

/**
 * Starts a gateway from a gateway file, or from the same settings as an object. It resolves once
 * the gateway listens, whether or not its PLCs can be reached.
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
  const gateway = new Gateway(
    typeof settings === "string" ? await loadGatewayFile(settings) : configOf(settings),
  );
  await gateway.system.start();
  return gateway;
}
