import type { ChildScope } from "../../../actors/supervisor/spec.ts";
import type { TlsOptions } from "../../net/tls.ts";
import { VrpcAdapter } from "../../vrpc/adapter.ts";
import { VrpcAgent } from "../../vrpc/agent.ts";
import { currentCaller } from "../../vrpc/caller.ts";
import { Rights } from "../access/users.ts";
import type { VrpcConfig } from "../config/brokers.ts";
import type { GatewayConfig } from "../config/schema.ts";
import { DATABASE_FUNCTIONS, type OpenDatabase } from "../database_calls.ts";
import type { Part } from "../part.ts";
import type { TagHub } from "../tag_hub.ts";
import { readTls } from "../tls_files.ts";
import { ConnectorHosts, ownHostsOf } from "./connector_hosts.ts";
import { connectorClasses } from "./connectors.ts";
import { remoteDatabase } from "./remote_database.ts";
import { RemoteLogix } from "./remote_logix.ts";
import { RemoteS7 } from "./remote_s7.ts";
import type { TagAccess } from "./tag_access.ts";

const FUNCTIONS = {
  SiemensS7:
    `connect disconnect getStatus setAddressDictionary showAddressDictionary addItems removeItems
    removeAllItems showAllItems readAllItems getItemError writeItems`.split(/\s+/),
  AllenBradley:
    `connect disconnect isConnected getDiscoveredTags readTag readTagGroup getTagError writeTag
    writeTagGroup subscribe unsubscribe onData onError`.split(/\s+/),
  Database: DATABASE_FUNCTIONS,
};

/** What the agent offers. */
export interface Offered {
  hub: TagHub;
  databases: ReadonlyMap<string, OpenDatabase>;
}

/** The part that offers the gateway's PLCs and exposed databases over VRPC. */
export async function vrpcPart(
  config: GatewayConfig,
  settings: VrpcConfig,
  offered: Offered,
): Promise<Part> {
  const tls = await readTls(settings.tls);
  const tags = Array.from(config.plcs, ([name, { driver, tags }]) => {
    const names = Array.from(tags, ([tag, { address, scale }]) => [tag, address, Boolean(scale)]);
    return [name, driver, names];
  });
  const ownHosts = settings.connectors.length > 0 && ownHostsOf(config);
  const exposed = [...config.databases].filter(([, { expose }]) => expose).map(([name]) => name);
  return {
    group: "listeners",
    settings: [settings, tls, tags, exposed, ownHosts, config.users.size > 0],
    spec: {
      id: "vrpc",
      start: (scope) => serve(scope, config, { ...settings, tls }, exposed, offered),
    },
  };
}

function serve(
  scope: ChildScope,
  config: GatewayConfig,
  settings: Omit<VrpcConfig, "tls"> & { tls?: TlsOptions },
  exposed: string[],
  { hub, databases }: Offered,
): void {
  const { broker, domain, agent = config.name, username, password, token, tls, user, connectors } =
    settings;
  const rights = new Rights(
    user,
    settings.read ?? ["/"],
    settings.write ?? (config.users.size > 0 ? [] : ["/"]),
  );
  // A broker does not say who published. This is only what the caller calls itself.
  const access: TagAccess = {
    hub,
    rights,
    caller: () => ({ user, source: `vrpc ${currentCaller()}` }),
  };
  const adapter = new VrpcAdapter();
  const hosts = new ConnectorHosts(connectors, ownHostsOf(config));
  for (const [name, Class] of Object.entries(connectorClasses(hosts, access))) {
    adapter.register(Class, {
      name,
      functions: [...FUNCTIONS[name as keyof typeof FUNCTIONS]],
      staticFunctions: [],
      creatable: connectors.length > 0,
    });
  }
  for (const [name, plc] of config.plcs) {
    if (plc.driver === "s7") {
      adapter.addInstance("SiemensS7", name, new RemoteS7(name, plc, access));
    } else adapter.addInstance("AllenBradley", name, scope.use(new RemoteLogix(name, plc, access)));
  }
  for (const name of exposed) {
    adapter.addInstance("Database", name, remoteDatabase(name, databases, rights));
  }
  const served = scope.use(
    VrpcAgent.create({
      adapter,
      broker,
      domain,
      agent,
      username,
      password,
      token,
      tls,
      bestEffort: false,
    }),
  );
  // The broker may be away for long, which must hold up nothing else.
  served.serve().catch(scope.fail);
  scope.describe(() => served.inspect());
}
