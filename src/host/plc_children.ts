import { PlcSession } from "../../actors/plc/session.ts";
import type { PlcConfig } from "./config/plcs.ts";
import { loadDriver } from "./drivers.ts";
import type { Part } from "./part.ts";
import type { TagHub } from "./tag_hub.ts";

/** How long a write under way may hold up a stop. It must end, and be audited, before the cut-off. */
const WRITE_PATIENCE = 6_000;

/** The part that runs the session of one PLC. */
export function plcPart(name: string, config: PlcConfig, hub: TagHub): Part {
  const { poll, timeout } = config;
  return {
    group: "plcs",
    settings: config,
    spec: {
      id: name,
      shutdown: WRITE_PATIENCE + 1_000,
      async start(scope): Promise<void> {
        const tags = Array.from(config.tags, ([name, rules]) => ({ name, ...rules }));
        const driver = await loadDriver(config, (tag) => config.tags.get(tag)!);
        const publish = hub.publish.bind(hub);
        const session = new PlcSession({ name, driver, tags, poll, timeout, publish }, scope.fail);
        scope.defer(() => session.close(WRITE_PATIENCE));
        hub.sessions.set(name, session);
        scope.defer(() => hub.sessions.delete(name));
        scope.describe(() => session.report());
      },
    },
  };
}
