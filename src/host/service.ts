import { GantryError, show } from "../../actors/errors.ts";
import type { Logger } from "../../actors/log.ts";
import type { ChildOptions, ChildScope } from "../../actors/supervisor/spec.ts";
import type { Database } from "../database/database.ts";
import type { VppRouter } from "../router/mod.ts";
import type { Tags } from "./tag_hub.ts";

/** What a service is given for one run. Its routes, watches and timers end with the run. */
export interface ServiceContext extends ChildScope {
  /** The service's name. */
  readonly name: string;
  /** Its routes are served by the gateway's VSOA server, and its publishes go out there. */
  readonly router: VppRouter;
  /** The gateway's tags. Writes are logged under the service's name. */
  readonly tags: Tags;
  /** The gateway's databases, by name. `internal` is always there. */
  readonly databases: Readonly<Record<string, Database>>;
  /** A LogTape logger, whose entries appear in the gateway's log. */
  readonly log: Logger;
  /** Calls `work` every `ms` milliseconds, skipping beats while it is busy. A throw is a crash. */
  every(ms: number, work: () => unknown): void;
  /** Runs `work` in the background. A rejection is a crash; stopping waits for it to return. */
  task(work: () => Promise<unknown>): void;
}

/** A service, as {@link defineService} gives it. */
export interface Service extends Pick<ChildOptions, "restart" | "startTimeout" | "shutdown"> {
  /** Its name in the log and in the supervision tree. Default: that of its file. */
  name?: string;
  /** Sets the service up, and returns. What goes on after that belongs in `every` or `task`. */
  start(context: ServiceContext): void | Promise<void>;
}

/**
 * Defines a service, to be the default export of a module that `services:` names, or to be given
 * to `startHost`. If it crashes it is started again, and if it keeps crashing it is parked.
 *
 * @example
 * ```ts ignore
 * export default defineService(({ router, tags }) => {
 *   router.get("/speed", (_req, res) => res.reply({ param: tags.get("press", "SPEED") }));
 * });
 * ```
 */
export function defineService(service: Service | Service["start"]): Service {
  const defined = typeof service === "function" ? { start: service } : service;
  if (isService(defined)) return defined;
  throw new GantryError(
    "INVALID_SERVICE",
    `a service is a function, or an object with a start function, not ${show(service)}`,
  );
}

/** Whether `value` has the shape of a service. */
export function isService(value: unknown): value is Service {
  return typeof (value as Service | undefined)?.start === "function";
}
