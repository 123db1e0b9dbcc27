import { pathToFileURL } from "node:url";
import { GantryError, messageOf } from "../../actors/errors.ts";
import { RootSystem } from "../../actors/supervisor/root.ts";
import type { ActorReport } from "../../actors/supervisor/tree.ts";
import { RecentRequests } from "../../actors/vrpc/recent_requests.ts";
import { parseCommandline } from "./agent_commandline.ts";
import { type AgentSettings, settingsOf, type VrpcAgentOptions } from "./agent_options.ts";
import { type AgentMemory, AgentSession } from "./agent_session.ts";

/** Offers the classes of an adapter through an MQTT broker, to which it reconnects for ever. */
export class VrpcAgent implements AsyncDisposable {
  readonly #settings: AgentSettings;
  readonly #online = Promise.withResolvers<void>();
  readonly #memory: AgentMemory = {
    recent: new RecentRequests(),
    counters: { requests: 0, repeats: 0, retained: 0, malformed: 0, unsent: 0 },
    unregisters: false,
    online: () => this.#online.resolve(),
  };
  #system: RootSystem | undefined;
  #state: "idle" | "starting" | "closed" = "idle";

  /** The same as `create`. */
  constructor(options: VrpcAgentOptions) {
    this.#settings = settingsOf(options);
  }

  /** Makes an agent, which does nothing until `serve`. It throws if an option is wrong. */
  static create(options: VrpcAgentOptions): VrpcAgent {
    return new VrpcAgent(options);
  }

  /** Makes an agent from a command line. After help, or a mistake, it prints that and gives null. */
  static fromCommandline(
    args: readonly string[] = Deno.args,
    defaults: Partial<VrpcAgentOptions> = {},
  ): VrpcAgent | null {
    try {
      const options = parseCommandline(args, defaults);
      return options ? new VrpcAgent(options) : null;
    } catch (error) {
      if (!(error instanceof GantryError)) throw error;
      console.error(error.message);
      Deno.exitCode = 2;
      return null;
    }
  }

  /** Begins to serve. It resolves when the agent is first online, or is closed before that. */
  serve(): Promise<void> {
    if (this.#state === "closed") {
      return Promise.reject(new GantryError("CLOSED", "this agent is closed: create another"));
    }
    if (this.#state === "idle") {
      this.#state = "starting";
      this.#start().catch(this.#online.reject);
    }
    return this.#online.promise;
  }

  /** Its state, what is wrong, how full it is, and its figures. */
  inspect(): ActorReport {
    const node = this.#state === "closed" ? undefined : this.#system?.inspect().children?.[0];
    if (!node) return { state: this.#state };
    const { status, state = status, queues, counters, restarts } = node;
    const problem = status === "running" ? node.problem : node.lastError?.message;
    return { state, ...(problem && { problem }), queues, counters: { ...counters, restarts } };
  }

  /** Goes offline, and closes what callers made. `unregister` also clears its retained topics. */
  async close({ unregister = false }: { unregister?: boolean } = {}): Promise<void> {
    this.#state = "closed";
    this.#memory.unregisters ||= unregister;
    this.#online.resolve();
    await this.#system?.close();
  }

  /** The same as `close`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #start(): Promise<void> {
    const { plugin, agent } = this.#settings;
    if (plugin) {
      await import(pathToFileURL(plugin).href).catch((cause) => {
        throw new GantryError("PLUGIN", `cannot load ${plugin}: ${messageOf(cause)}`, { cause });
      });
    }
    if (this.#state === "closed") return;
    this.#system = new RootSystem({
      id: "vrpc",
      intensity: { restarts: Infinity, period: 60_000 },
      children: [{
        id: agent,
        start: (scope) => void new AgentSession(this.#settings, this.#memory, scope),
      }],
    });
    await this.#system.start();
  }
}
