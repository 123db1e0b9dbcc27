import { PlcSession } from "../../actors/plc/session.ts";
import type { PlcConfig } from "./config/plcs.ts";
import { loadDriver } from "./drivers.ts";
import type { Part } from "./part.ts";
import type { TagHub } from "./tag_hub.ts";

/** The part that runs the session of one PLC. */
export function plcPart(name: string, config: PlcConfig, hub: TagHub): Part {
  const { poll, timeout } = config;
  return {
    group: "plcs",
    settings: config,
    spec: {
      id: name,
      // A write that is under way, and its read-back, may finish.
      shutdown: 2 * timeout + 1_000,
      async start(scope): Promise<void> {
        const tags = Array.from(config.tags, ([name, rules]) => ({ name, ...rules }));
        const driver = await loadDriver(config, (tag) => config.tags.get(tag)!);
        const publish = hub.publish.bind(hub);
        const session = scope.use(
          new PlcSession({ name, driver, tags, poll, timeout, publish }, scope.fail),
        );
        hub.sessions.set(name, session);
        scope.defer(() => hub.sessions.delete(name));
        scope.describe(() => session.report());
      },
    },
  };
}
