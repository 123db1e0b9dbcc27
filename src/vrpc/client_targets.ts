import { GantryError, show } from "../../actors/errors.ts";
import type { ClassAddress, InstanceSearch } from "./client_api.ts";
import type { Target } from "./client_calls.ts";
import type { ClientSession } from "./client_session.ts";
import { checkName } from "./wire.ts";

/** Finds the agent, class or instance that a caller means. */
export class Targets {
  readonly #session: ClientSession;
  /** Those that this client has created. No agent announces them. */
  readonly #isolated = new Map<string, Target>();

  constructor(session: ClientSession) {
    this.#session = session;
  }

  /** The agent that a call names, or else the client's own. It throws if the client cannot see it. */
  agent(agent: string = this.#session.settings.agent): string {
    const own = this.#session.settings.agent;
    if (agent === "*") {
      throw new GantryError("INVALID_OPTION", "Name an agent, here or in the client's options");
    }
    if (own !== "*" && agent !== own) {
      const message = `This client sees only agent ${show(own)}, not ${show(agent)}`;
      throw new GantryError("INVALID_OPTION", `${message}: leave agent out of its options`);
    }
    checkName("agent", agent);
    return agent;
  }

  ofClass({ agent, className }: ClassAddress): Target {
    checkName("className", className);
    return { agent: this.agent(agent), className };
  }

  /** Waits for the one instance of that name, shared or isolated. */
  async ofInstance(instance: string, search: InstanceSearch): Promise<Target> {
    checkName("instance", instance);
    const agent = (search.agent ?? "*") === "*" ? undefined : this.agent(search.agent);
    const own = [...this.#isolated.values()].filter((target) =>
      target.instance === instance && (agent ?? target.agent) === target.agent &&
      (search.className ?? target.className) === target.className
    );
    const homes = await this.#session.lookFor(`instance ${show(instance)}`, () => {
      const shared = this.#session.directory.homesOf(instance, agent, search.className)
        .filter(({ agent }) => !own.some((target) => target.agent === agent))
        .map(({ agent, className }) => ({ agent, className, instance }));
      return own.length || shared.length || search.noWait ? [...own, ...shared] : undefined;
    });
    if (homes.length === 1) return homes[0];
    if (!homes.length) throw new GantryError("NOT_FOUND", `Cannot find instance ${show(instance)}`);
    // Every gateway of a fleet may have a "press", and a guess could write to the wrong machine.
    const agents = homes.slice(0, 5).map(({ agent }) => show(agent)).join(", ");
    const message = `${homes.length} agents have an instance ${show(instance)}, such as ${agents}`;
    throw new GantryError("AMBIGUOUS", `${message}: name the agent`);
  }

  created(target: Target): void {
    if (target.isIsolated) this.#isolated.set(`${target.agent}/${target.instance}`, target);
  }

  deleted({ agent, instance }: Target): void {
    this.#isolated.delete(`${agent}/${instance}`);
  }
}
