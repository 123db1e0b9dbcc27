import { pathToFileURL } from "node:url";
import { checkRange, GantryError, MAX_DELAY, messageOf } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";
import type { ChildScope } from "../../actors/supervisor/spec.ts";
import { attachRouter } from "../router/attach.ts";
import { router } from "../router/mod.ts";
import { digestOf } from "../text/secrets.ts";
import type { Server } from "../vsoa/server.ts";
import type { GatewayConfig } from "./config/schema.ts";
import type { ServiceConfig } from "./config/services.ts";
import type { OpenDatabase } from "./database_calls.ts";
import type { Part } from "./part.ts";
import { isService, type Service, type ServiceContext } from "./service.ts";
import { containing } from "./stray_errors.ts";
import type { TagHub, Tags } from "./tag_hub.ts";

/** How long a module may take to load, in milliseconds. A start or a reload waits for it. */
const LOAD_TIMEOUT = 30_000;

/** What the gateway shares with its services. */
export interface Facilities {
  server: Server;
  hub: TagHub;
  databases: Map<string, OpenDatabase>;
}

/** The databases as users' code gets them. */
export function handlesOf(databases: Facilities["databases"]): ServiceContext["databases"] {
  return Object.fromEntries(Array.from(databases, ([name, { handle }]) => [name, handle]));
}

/** The part that runs one service. One that cannot be loaded crashes, and holds up nothing else. */
export async function servicePart(
  { name, source }: ServiceConfig,
  config: GatewayConfig,
  facilities: Facilities,
): Promise<Part> {
  const module = typeof source === "string" ? pathToFileURL(source).href : undefined;
  const service = typeof source === "string" ? await load(source) : source;
  const { restart, startTimeout, shutdown, start } = service;
  return {
    group: "services",
    // It holds on to the databases that it was given.
    settings: [start, config.databases],
    spec: {
      id: name,
      optional: true,
      restart,
      startTimeout,
      shutdown,
      start: (scope) =>
        containing(scope, module, () => service.start(contextFor(name, scope, facilities))),
    },
  };
}

async function load(file: string): Promise<Service> {
  const late = Promise.withResolvers<never>();
  const timer = setTimeout(() => {
    late.reject(new Error(`it took over ${LOAD_TIMEOUT / 1000} s. Move what waits into its start`));
  }, LOAD_TIMEOUT);
  try {
    // A module is loaded once for each URL, so a changed one needs another.
    const version = digestOf(await Deno.readTextFile(file)).slice(0, 8);
    const module = await Promise.race([
      import(`${pathToFileURL(file).href}?${version}`),
      late.promise,
    ]);
    if (isService(module.default)) return module.default;
    throw new Error("it needs `export default defineService(…)`");
  } catch (cause) {
    const error = new GantryError("INVALID_SERVICE", `cannot load ${file}: ${messageOf(cause)}`, {
      cause,
    });
    return { restart: "temporary", start: () => Promise.reject(error) };
  } finally {
    clearTimeout(timer);
  }
}

function contextFor(
  name: string,
  scope: ChildScope,
  { server, hub, databases }: Facilities,
): ServiceContext {
  const routes = router();
  scope.use(attachRouter(server, routes));
  return {
    ...scope,
    name,
    router: routes,
    tags: tagsFor(name, scope, hub),
    databases: handlesOf(databases),
    log: loggerFor("service", name),
    every(ms, work): void {
      let busy = false;
      const beat = async (): Promise<void> => {
        if (busy) return;
        busy = true;
        await work();
        busy = false;
      };
      const timer = setInterval(
        scope.guard(beat),
        checkRange("the period of every", ms, 1, MAX_DELAY),
      );
      scope.defer(() => clearInterval(timer));
    },
    task(work): void {
      const done = Promise.try(work).catch(scope.fail);
      scope.defer(() => done);
    },
  };
}

function tagsFor(name: string, scope: ChildScope, tags: TagHub): Tags {
  let hasEnded = false;
  // Registered before the service's own clean-ups, so it runs after them: they may still write.
  scope.defer(() => hasEnded = true);
  return {
    get: (plc, tag) => tags.get(plc, tag),
    watch: (listener) => scope.use(tags.watch(scope.guard(listener))),
    async write(plc, tag, value, user): Promise<void> {
      // What is left of a crashed run must not command a machine beside its successor.
      if (hasEnded) {
        throw new GantryError("CLOSED", `this run of ${name} has ended, so nothing was sent`);
      }
      await tags.writeAs({ user, source: `service ${name}` }, plc, [[tag, value]]);
    },
  };
}
