import { join } from "node:path";
import { settingsOf } from "../database/options.ts";
import { loadGatewayFile } from "../host/config/load.ts";
import { isExposed } from "../host/config/listeners.ts";
import type { GatewayConfig } from "../host/config/schema.ts";
import { Gateway } from "../host/gateway.ts";
import { formatEndpoint } from "../net/tcp.ts";
import { logToTerminal } from "./logging.ts";
import { printLines } from "./output.ts";
import { stopSignal } from "./signals.ts";
import { simulateTags } from "./simulated_tags.ts";
import { temporaryFolder } from "./temporary_folder.ts";
import { count } from "./words.ts";

const DEFAULT_PORTS = { s7: 102, logix: 44_818 };

/** `gantry simulate`: serves the file's PLCs on loopback, and with `run`, runs the gateway on them. */
export async function simulate(file: string, { run = false }: { run?: boolean }): Promise<void> {
  using stop = stopSignal();
  await using cleanUp = new AsyncDisposableStack();
  const config = await loadGatewayFile(file);
  for (const [name, plc] of config.plcs) {
    const listed = { host: plc.host, port: plc.port ?? DEFAULT_PORTS[plc.driver] };
    const isElsewhere = isExposed(listed);
    const simulated = cleanUp.use(simulateTags(plc));
    const endpoint = await simulated.plc.start(run || isElsewhere ? {} : listed);
    const hint = isElsewhere && !run
      ? `, not ${plc.host}. Point the gateway there, or add --run`
      : "";
    printLines([`${name}: ${count(plc.tags.size, "tag")} on ${formatEndpoint(endpoint)}${hint}`]);
    Object.assign(plc, endpoint);
  }
  if (run) {
    logToTerminal();
    const data = await temporaryFolder(cleanUp);
    const gateway = new Gateway(keptApart(config, data));
    await gateway.start();
    cleanUp.defer(() => gateway.close());
    console.log("%s", `The gateway runs, and keeps its databases in ${data} until it stops.`);
  }
  await stop.received;
}

/** The gateway cut off from the plant, so that simulated values reach no real record or machine. */
function keptApart(config: GatewayConfig, data: string): GatewayConfig {
  const databases: GatewayConfig["databases"] = new Map();
  for (const [name, { expose }] of config.databases) {
    const storage = join(data, `${databases.size}.db`);
    databases.set(name, { expose, settings: settingsOf({ storage }) });
  }
  return {
    ...config,
    data,
    databases,
    uplinked: [],
    vrpc: undefined,
    vsoa: config.vsoa && { ...config.vsoa, proxy: [] },
  };
}
