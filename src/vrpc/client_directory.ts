import * as z from "zod";

/** The most agents, and the most classes of one agent, that a client keeps track of. */
const MAX_AGENTS = 100_000;
const MAX_CLASSES = 1_000;

/** What an agent says of itself. */
export interface AgentInfo {
  /** The domain of the agent. */
  domain: string;
  /** The name of the agent. */
  agent: string;
  /** Whether it is on the broker. */
  status: "online" | "offline";
  /** The machine that it runs on. */
  hostname?: string;
  /** The version that its owner gave it. */
  version?: string;
}

/** What an agent says of one class. A C++ agent's function names end in their signatures. */
export interface ClassInfo {
  /** The domain of the agent. */
  domain: string;
  /** The name of the agent. */
  agent: string;
  /** The name of the class. */
  className: string;
  /** The names of its shared instances. */
  instances: string[];
  /** What can be called on an instance. */
  memberFunctions: string[];
  /** What can be called on the class. */
  staticFunctions: string[];
  /** Descriptions, by function name. */
  meta: Record<string, unknown>;
}

/** Where some instances live. */
export type InstanceHome = Pick<ClassInfo, "domain" | "agent" | "className">;

/** All that is known of one agent. */
export interface KnownAgent extends Partial<Pick<AgentInfo, "status" | "hostname" | "version">> {
  classes: Record<string, ClassInfo>;
}

/** Hears what changes in a directory. */
export interface DirectoryOwner {
  agent(info: AgentInfo): void;
  class(info: ClassInfo, added: string[], removed: string[]): void;
}

const optionalText = z.string().optional().catch(undefined);
const names = z.array(z.string()).nullish().transform((list) => list ?? []);
const agentSchema = z.object({
  status: z.enum(["online", "offline"]),
  hostname: optionalText,
  version: optionalText,
});
const classSchema = z.object({
  instances: names,
  memberFunctions: names,
  staticFunctions: names,
  meta: z.record(z.string(), z.unknown()).catch(() => ({})),
});

/** Function names without the signatures that a C++ agent adds, each once. */
export function bareNames(announced: string[]): string[] {
  return [...new Set(announced.map((name) => name.split("-", 1)[0] || name))];
}

/** The agents of a domain, their classes and their shared instances, as last announced. */
export class Directory {
  readonly agents: Map<string, KnownAgent> = new Map();
  readonly #domain: string;
  readonly #owner: DirectoryOwner;

  constructor(domain: string, owner: DirectoryOwner) {
    this.#domain = domain;
    this.#owner = owner;
  }

  /** Takes in an agent's info, or `undefined` for a blanked topic. It throws if that is malformed. */
  hearAgent(agent: string, message: unknown): void {
    const domain = this.#domain;
    if (message === undefined) {
      const wasOnline = this.isOnline(agent);
      for (const name in this.agents.get(agent)?.classes) this.hearClass(agent, name, undefined);
      this.agents.delete(agent);
      if (wasOnline) this.#owner.agent({ domain, agent, status: "offline" });
      return;
    }
    const { status, hostname, version } = agentSchema.parse(message);
    Object.assign(this.#entry(agent), { status, hostname, version });
    this.#owner.agent({ domain, agent, status, hostname, version });
  }

  /** Takes in a class's info, in the same way. */
  hearClass(agent: string, className: string, message: unknown): void {
    const old = this.agents.get(agent)?.classes[className];
    if (message === undefined && !old) return;
    const info = {
      domain: this.#domain,
      agent,
      className,
      ...classSchema.parse(message === undefined ? {} : message),
    };
    const { classes } = this.#entry(agent);
    if (!old && Object.keys(classes).length >= MAX_CLASSES) {
      throw new RangeError(`an agent may have at most ${MAX_CLASSES} classes`);
    }
    if (message === undefined) delete classes[className];
    else classes[className] = info;
    const [before, now] = [new Set(old?.instances), new Set(info.instances)];
    this.#owner.class(info, [...now.difference(before)], [...before.difference(now)]);
  }

  isOnline(agent: string): boolean {
    return this.agents.get(agent)?.status === "online";
  }

  classes(agent: string, mustBeOnline = true): Record<string, ClassInfo | undefined> {
    const isShown = !mustBeOnline || this.isOnline(agent);
    return isShown && this.agents.get(agent)?.classes || Object.create(null);
  }

  /** The classes of online agents that list `instance`. */
  homesOf(instance: string, agent?: string, className?: string): ClassInfo[] {
    return (agent ? [agent] : [...this.agents.keys()])
      .flatMap((name) => Object.values(this.classes(name)) as ClassInfo[])
      .filter((info) => (className ?? info.className) === info.className)
      .filter((info) => info.instances.includes(instance));
  }

  #entry(agent: string): KnownAgent {
    let entry = this.agents.get(agent);
    if (entry) return entry;
    if (this.agents.size >= MAX_AGENTS) {
      throw new RangeError(`a domain may have at most ${MAX_AGENTS} agents`);
    }
    this.agents.set(agent, entry = { classes: Object.create(null) });
    return entry;
  }
}
