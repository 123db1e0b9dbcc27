import { join } from "node:path";
import { GantryError } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";
import { RootSystem } from "../../actors/supervisor/root.ts";
import type { ChildScope, SupervisorSpec } from "../../actors/supervisor/spec.ts";
import { type Supervisor, supervisorOfPeers } from "../../actors/supervisor/supervisor.ts";
import type { ActorNode } from "../../actors/supervisor/tree.ts";
import { Spool } from "../spool/spool.ts";
import { Server } from "../vsoa/server.ts";
import { Users } from "./access/users.ts";
import { VsoaGuard } from "./access/vsoa_guard.ts";
import { ConfigError, formatMistake } from "./config/mistakes.ts";
import type { GatewayConfig } from "./config/schema.ts";
import { DataFolder } from "./data_folder.ts";
import type { OpenDatabase } from "./database_calls.ts";
import { databasePart } from "./database_children.ts";
import { serveDatabases, serveHistory } from "./database_routes.ts";
import { changesBetween, GROUPS, type Part } from "./part.ts";
import { plcPart } from "./plc_children.ts";
import { Recordings } from "./record/recordings.ts";
import { servicePart } from "./service_children.ts";
import { StopDeadlines } from "./stop_deadlines.ts";
import { serveSystem } from "./system_routes.ts";
import { TagHub } from "./tag_hub.ts";
import { serveTags } from "./tag_routes.ts";
import { vsoaParts } from "./vsoa_children.ts";

const log = loggerFor("host");
const MAX_NOTES = 20;

/** Gantry's own parts are never given up on: nobody is at hand to start them again. */
const FOR_EVER: Partial<SupervisorSpec> = { intensity: { restarts: Infinity, period: 60_000 } };

const keyOf = ({ group, spec }: Part): string => `${group}/${spec.id}`;
const byBranch = (parts: Part[]): Iterable<Part[]> =>
  Map.groupBy(parts, ({ group }) => group).values();

/** One gateway: the state that its parts share, and the tree that runs them. */
export class Gateway {
  readonly hub = new TagHub();
  readonly databases = new Map<string, OpenDatabase>();
  readonly recordings = new Recordings(this.hub, this.databases);
  readonly users = new Users();
  readonly server: Server;
  readonly system: RootSystem;
  config: GatewayConfig;
  /** Where the console listens, while it does. */
  consoleUrl: string | undefined;

  readonly #guard = new VsoaGuard(this.users, this.hub);
  readonly #groups = new Map<Part["group"], Supervisor>();
  readonly #stopping = new AbortController();
  readonly #deadlines = new StopDeadlines();
  #parts = new Map<string, Part>();
  #folder: DataFolder | undefined;
  #reloading: Promise<unknown> = Promise.resolve();

  constructor(config: GatewayConfig) {
    this.config = config;
    this.server = new Server({ info: { name: config.name }, ...this.#guard.options });
    for (const id of GROUPS) {
      this.#groups.set(
        id,
        supervisorOfPeers({
          id,
          children: [],
          ...id === "services" ? { onGiveUp: "park" } : FOR_EVER,
        }),
      );
    }
    // Stopping runs backwards: services may still write, and the PLCs' last word reaches the
    // clients and then the disk.
    this.system = new RootSystem({
      id: config.name,
      ...FOR_EVER,
      children: [
        { id: "data", start: (scope) => scope.defer(() => this.#releaseFolder()) },
        // Until the recorders are up, the note of an earlier death must outlive a start that fails.
        ...this.#groups.values().flatMap((group) =>
          group.id === "recorders"
            ? [group, { id: "heartbeat", start: (scope: ChildScope) => this.#beat(scope) }]
            : [this.#deadlines.bind(group)]
        ),
      ],
    });
    serveTags(this.server, this.hub, this.#guard);
    serveDatabases(this.server, this.databases);
    serveHistory(this.server, this);
    serveSystem(this.server, () => this.inspect());
  }

  async start(): Promise<void> {
    try {
      const parts = await this.#prepare(this.config);
      this.#adopt(this.config, parts);
      this.#markGap();
      for (const part of parts.values()) await this.#groups.get(part.group)!.add(part.spec);
    } catch (error) {
      await this.#releaseFolder();
      throw error;
    }
    await this.system.start();
    await this.#warnOfStranded();
  }

  /** Changes over to `config`, starting again only the parts that it changes. Returns their names. */
  reload(config: GatewayConfig): Promise<string[]> {
    const reloaded = this.#reloading.then(() => this.#reload(config));
    this.#reloading = reloaded.catch(() => {});
    return reloaded;
  }

  /** The supervision tree, without the branches that are empty. */
  inspect(): ActorNode {
    const tree = this.system.inspect();
    return {
      ...tree,
      children: tree.children?.filter(({ status, children }) =>
        status !== "running" || children?.length
      ),
    };
  }

  /** Stops it, also while it starts or reloads. */
  async close(): Promise<void> {
    this.#stopping.abort(new GantryError("CLOSED", "the gateway has been told to stop"));
    await this.#reloading;
    this.#deadlines.begin();
    await this.system.close();
  }

  async #reload(config: GatewayConfig): Promise<string[]> {
    const fixed = (["name", "data"] as const).filter((key) => config[key] !== this.config[key]);
    if (fixed.length > 0) {
      throw new ConfigError(
        fixed.map((key) => ({
          message: `${key}: this cannot change while the gateway runs. Restart it.`,
        })),
      );
    }
    if (this.system.inspect().status !== "running") {
      throw new GantryError("CLOSED", "the gateway is not running");
    }
    const [old, fresh] = [this.#parts, await this.#prepare(config)];
    const { changed, leaving, coming } = changesBetween(old, fresh, this.inspect());

    // The recorders stop last, so that they still hear which tags are no longer theirs.
    const { early = [], late = [] } = Object.groupBy(
      leaving,
      ({ group }) => GROUPS.indexOf(group) > GROUPS.indexOf("recorders") ? "early" : "late",
    );
    for (const branch of byBranch(early)) await this.#unlessStopped(() => this.#remove(branch));
    const before = this.config;
    this.#adopt(config, fresh);
    for (const branch of byBranch(late)) await this.#remove(branch);
    for (const name of this.databases.keys()) {
      if (!config.databases.has(name)) this.databases.delete(name);
    }
    this.recordings.followMoves(before, config);
    await this.#keepAlive();
    for (const { group, spec } of coming) {
      const add = (): Promise<void> => this.#groups.get(group)!.add(spec);
      // A stop waits for Gantry's own parts: only a recorder can store what has gathered for it.
      await (group === "services" ? this.#unlessStopped(add) : add());
    }
    await this.#warnOfStranded();
    return changed;
  }

  /** Stops `parts` together, and for good. */
  async #remove(parts: Part[]): Promise<void> {
    await Promise.all(parts.map(({ group, spec }) => this.#groups.get(group)!.remove(spec.id)));
  }

  /** Waits for `work`, which runs users' code and so may never end, but throws as soon as a stop begins. */
  #unlessStopped<Result>(work: () => Promise<Result>): Promise<Result> {
    const { signal } = this.#stopping;
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const giveUp = (): void => reject(signal.reason);
      signal.addEventListener("abort", giveUp);
      work().then(resolve, reject).finally(() => signal.removeEventListener("abort", giveUp));
    });
  }

  /** Does all that can fail before any part is touched. */
  async #prepare(config: GatewayConfig): Promise<Map<string, Part>> {
    if (config.ownsData) this.#folder ??= await DataFolder.take(config.data);
    return await this.#unlessStopped(() => this.#plan(config));
  }

  /** Works out the parts of `config`. */
  async #plan(config: GatewayConfig): Promise<Map<string, Part>> {
    const parts = [
      ...await Promise.all(
        Array.from(
          config.databases,
          ([name, database]) => databasePart(name, database, this.databases),
        ),
      ),
      ...await vsoaParts(this.server, config),
      ...config.console
        ? [await (await import("../console/console_part.ts")).consolePart(config.console, this)]
        : [],
      ...config.vrpc
        ? [await (await import("./vrpc/agent_part.ts")).vrpcPart(config, config.vrpc, this)]
        : [],
      ...Array.from(config.plcs, ([name, plc]) => plcPart(name, plc, this.hub)),
      ...await Promise.all(config.services.map((service) => servicePart(service, config, this))),
      ...this.recordings.parts(config),
    ];
    return new Map(parts.map((part) => [keyOf(part), part]));
  }

  /** Applies the settings that need nothing to be started again. */
  #adopt(config: GatewayConfig, parts: Map<string, Part>): void {
    for (const note of config.notes.slice(0, MAX_NOTES)) {
      log.warn("{note}", { note: formatMistake(note) });
    }
    if (config.notes.length > MAX_NOTES) {
      log.warn("There are more notes: gantry check lists them all");
    }
    for (const name of this.hub.latest.keys()) {
      if (!config.plcs.has(name)) this.hub.latest.delete(name);
    }
    for (const [name, { tags }] of config.plcs) {
      if (!this.hub.sessions.has(name)) {
        this.hub.declare(name, Array.from(tags, ([name, { unit }]) => ({ name, unit })));
      }
    }
    this.config = config;
    this.#parts = parts;
    this.recordings.select(config);
    this.users.define(config.users);
    this.#guard.review(config.vsoa ?? {}, this.server.clients());
  }

  // Otherwise the last values of a gateway that died would seem to have held all the while.
  #markGap(): void {
    const time = this.#folder?.diedAt;
    if (time === undefined) return;
    log.warn("The last run did not stop in good order. Its record ends by {time}", {
      time: new Date(time).toISOString(),
    });
    for (const tags of this.hub.latest.values()) {
      this.recordings.add(
        Array.from(tags.values(), (unread) => ({ ...unread, time, error: "the gateway had died" })),
      );
    }
  }

  #beat(scope: ChildScope): Promise<void> {
    // A PLC that was given up on has not turned its tags bad, and the record must show their end.
    scope.defer(() => {
      const end = {
        value: null,
        quality: "bad",
        time: Date.now(),
        error: "the gateway has stopped",
      } as const;
      const stillGood = this.hub.known().filter(({ quality }) => quality === "good");
      this.recordings.add(Array.from(stillGood, (update) => ({ ...update, ...end })));
    });
    return this.#keepAlive();
  }

  async #keepAlive(): Promise<void> {
    const { record, uplinked } = this.config;
    if (record.length + uplinked.length > 0) await this.#folder?.keepAlive();
  }

  async #warnOfStranded(): Promise<void> {
    if (this.#folder) await Spool.warnOfStranded(join(this.config.data, "spool"));
  }

  async #releaseFolder(): Promise<void> {
    const folder = this.#folder;
    this.#folder = undefined;
    await folder?.[Symbol.asyncDispose]();
  }
}
