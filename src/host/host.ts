import { resolve } from "node:path";
import type { System } from "../../actors/supervisor/root.ts";
import type { Database } from "../database/database.ts";
import type { Endpoint } from "../net/tcp.ts";
import { endpointOf } from "../vsoa/address.ts";
import { configOf, loadGatewayFile } from "./config/load.ts";
import type { GatewayConfig, GatewaySettings } from "./config/schema.ts";
import { Gateway } from "./gateway.ts";
import { handlesOf } from "./service_children.ts";
import type { Tags } from "./tag_hub.ts";

/** A running gateway. */
export interface Host extends System {
  /** Its tags. */
  readonly tags: Tags;
  /** Its databases, by name. `internal` is always there. */
  readonly databases: Readonly<Record<string, Database>>;
  /** Where its VSOA server listens, if it has one. */
  readonly vsoaAddress: Endpoint | undefined;
  /** Where its console is, if it has one. */
  readonly consoleUrl: string | undefined;
  /**
   * Reads its file again, or changes over to `settings`. Only the parts whose settings have changed
   * start again, and it resolves to their names.
   *
   * @throws A `ConfigError`, with the gateway left as it was.
   */
  reload(settings?: string | GatewaySettings): Promise<string[]>;
}

/** What a script can set beside the gateway's settings. */
export interface HostOptions {
  /** The data folder, in the place of the one in the settings. A test gives a temporary one. */
  data?: string;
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
export async function startHost(
  settings: string | GatewaySettings,
  options: HostOptions = {},
): Promise<Host> {
  const data = options.data && resolve(options.data);
  const read = async (source: string | GatewaySettings): Promise<GatewayConfig> =>
    typeof source === "string" ? await loadGatewayFile(source, data) : configOf(source, data);
  const gateway = new Gateway(await read(settings));
  await gateway.start();
  return {
    tags: gateway.hub,
    get databases() {
      return handlesOf(gateway.databases);
    },
    get vsoaAddress() {
      const address = gateway.server.address();
      return address && endpointOf(address);
    },
    get consoleUrl() {
      return gateway.consoleUrl;
    },
    closed: gateway.system.closed,
    async reload(source = settings): Promise<string[]> {
      const changed = await gateway.reload(await read(source));
      settings = source;
      return changed;
    },
    inspect: () => gateway.inspect(),
    close: () => gateway.close(),
    [Symbol.asyncDispose]: () => gateway.close(),
  };
}
