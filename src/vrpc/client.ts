import { EventEmitter } from "node:events";
import { GantryError, messageOf, show } from "../../actors/errors.ts";
import { checkArguments } from "./client_arguments.ts";
import { Callbacks, guarded, type LostListener } from "./client_callbacks.ts";
import { labelOf, type Target } from "./client_calls.ts";
import {
  type AgentInfo,
  bareNames,
  type ClassInfo,
  type InstanceHome,
  type KnownAgent,
} from "./client_directory.ts";
import { randomName, settingsOf, type VrpcClientOptions } from "./client_options.ts";
import { ClientSession } from "./client_session.ts";
import { checkOffered, createProxy, type UntypedClass, type VrpcProxy } from "./proxy.ts";
import { CALL_ALL, checkName, CREATE_ISOLATED, CREATE_SHARED, DELETE } from "./wire.ts";

/** The events of a `VrpcClient`, with their arguments. */
export interface VrpcClientEvents {
  /** The broker has been reached, also after an outage. */
  connect: [];
  /** The broker has been lost. */
  offline: [reason: string];
  /** An agent has come or gone. */
  agent: [info: AgentInfo];
  /** A class has been announced, or has changed. */
  class: [info: ClassInfo];
  /** Instances have appeared. */
  instanceNew: [instances: string[], home: InstanceHome];
  /** Instances have gone. */
  instanceGone: [instances: string[], home: InstanceHome];
  /** A listener may hear no more. */
  listenerLost: [listener: LostListener];
}

/** Names a class. The agent may be left out if the client was given one. */
export interface ClassAddress {
  agent?: string;
  className: string;
}

/** What to create. */
export interface CreateRequest extends ClassAddress {
  /** Its name, random unless given. If that exists already, it is used as it is. */
  instance?: string;
  args?: unknown[];
  /** Whether it is unlisted, and ends with this client's connection. */
  isIsolated?: boolean;
}

/** What to call. */
export interface CallRequest extends ClassAddress {
  functionName: string;
  args?: unknown[];
}

/** Narrows the search for an instance. */
export interface InstanceSearch extends Partial<ClassAddress> {
  /** Fails at once if the instance is not announced yet. */
  noWait?: boolean;
}

/** What one instance made of a `callAll`: `err` is null if `val` is its result. */
export interface CallAllResult<Value = unknown> {
  /** The agent that has the instance. */
  agent: string;
  /** The name of the instance. */
  id: string;
  /** What the function returned. */
  val: Value | null;
  /** What it threw. */
  err: unknown;
}

/** Whether to leave out what belongs to offline agents, as by default. */
export interface Availability {
  mustBeOnline?: boolean;
}

/** Calls the classes that VRPC agents offer through an MQTT broker. It reconnects until closed. */
export class VrpcClient extends EventEmitter<VrpcClientEvents> implements AsyncDisposable {
  readonly #session: ClientSession;
  readonly #callbacks: Callbacks;
  readonly #isolated = new Map<string, Target>();

  /** Checks the options. Nothing happens until `connect`. */
  constructor(options: VrpcClientOptions) {
    super();
    this.#session = new ClientSession(settingsOf(options), {
      callback: (reply) => this.#callbacks.hear(reply),
      connected: () => {
        this.#callbacks.renew();
        this.#tell("connect");
      },
      lost: (reason) => {
        this.#callbacks.doubt();
        this.#tell("offline", reason);
      },
      agent: (info) => {
        this.#callbacks.doubt(info.agent);
        this.#callbacks.renew();
        this.#tell("agent", info);
      },
      class: (info, added, removed) => {
        const { domain, agent, className } = info;
        this.#callbacks.doubt(agent, removed);
        this.#callbacks.renew();
        if (removed.length) this.#tell("instanceGone", removed, { domain, agent, className });
        if (added.length) this.#tell("instanceNew", added, { domain, agent, className });
        this.#tell("class", structuredClone(info));
      },
    });
    this.#callbacks = new Callbacks(this.#session, (lost) => this.#tell("listenerLost", lost));
  }

  /** Whether the broker is connected now. */
  get connected(): boolean {
    return this.#session.isConnected;
  }

  /** Waits for the broker. If that takes over `timeout` it rejects, and the client keeps trying. */
  connect(): Promise<void> {
    return this.#session.connect();
  }

  /** The address by which agents know this client. */
  getClientId(): string {
    return this.#session.settings.address;
  }

  /** Creates an instance, and returns its proxy. */
  async create<T = UntypedClass>(request: CreateRequest): Promise<VrpcProxy<T>> {
    const { instance = randomName(), isIsolated = false } = request;
    const home = this.#classTarget(request);
    const name = isIsolated ? CREATE_ISOLATED : CREATE_SHARED;
    checkName("instance", instance);
    const args = checkArguments(labelOf(home, name), request.args ?? []);
    const info = await this.#session.classOf(home);
    await this.#callbacks.call(home, name, [instance, ...args]);
    const target = { ...home, instance, isIsolated };
    if (isIsolated) this.#isolated.set(`${home.agent}/${instance}`, target);
    return this.#proxy(target, info);
  }

  /** Returns a proxy of a shared instance, or of an isolated one that this client created. */
  async getInstance<T = UntypedClass>(
    instance: string,
    search: InstanceSearch = {},
  ): Promise<VrpcProxy<T>> {
    const target = await this.#locate(instance, search);
    return this.#proxy(target, await this.#session.classOf(target));
  }

  /** Deletes an instance. Resolves to whether the agent had it. */
  async delete(instance: string, search: InstanceSearch = {}): Promise<boolean> {
    const target = await this.#locate(instance, search);
    const { agent, className } = target;
    const wasThere = await this.#callbacks.call({ agent, className }, DELETE, [instance]);
    this.#isolated.delete(`${agent}/${instance}`);
    this.#callbacks.forget(target);
    return wasThere === true;
  }

  /** Calls a static function. */
  async callStatic<Result = unknown>(request: CallRequest): Promise<Result> {
    const { functionName, args = [] } = request;
    const target = this.#classTarget(request);
    const { staticFunctions } = await this.#session.classOf(target);
    checkOffered(target, functionName, bareNames(staticFunctions));
    return await this.#callbacks.call(target, functionName, args) as Result;
  }

  /** Calls a function of every shared instance of a class: on one agent, or with `"*"`, on all. */
  async callAll<Value = unknown>(request: CallRequest): Promise<CallAllResult<Value>[]> {
    const { agent = this.#session.settings.agent, className, functionName } = request;
    const args = checkArguments(`callAll of ${show(functionName)}`, request.args ?? []);
    if (agent !== "*") {
      const target = this.#classTarget(request);
      const info = await this.#session.classOf(target);
      if (!info.staticFunctions.includes(CALL_ALL)) {
        const message = `Agent ${show(agent)} has no callAll: call its instances one by one`;
        throw new GantryError("UNKNOWN_FUNCTION", message);
      }
      checkOffered(target, functionName, bareNames(info.memberFunctions));
      const results = await this.#callbacks.call(target, CALL_ALL, [functionName, ...args]);
      return Array.isArray(results) ? results.map((result) => ({ ...result, agent })) : [];
    }
    const homes = await this.#session.lookFor(`class ${show(className)}`, () => {
      const found = this.getAvailableAgents().flatMap((agent) =>
        this.#session.directory.classes(agent)[className] ?? []
      );
      return found.length ? found : undefined;
    });
    // One agent's failure must not hide what the others did.
    const results = homes.map(({ agent, instances }) =>
      this.callAll<Value>({ ...request, agent }).catch((error) =>
        instances.map((id) => ({ agent, id, val: null, err: messageOf(error) }))
      )
    );
    return (await Promise.all(results)).flat();
  }

  /** A copy of all that the agents have announced, by agent. */
  getSystemInformation(): Record<string, KnownAgent> {
    return structuredClone(Object.fromEntries(this.#session.directory.agents));
  }

  /** The names of the agents. */
  getAvailableAgents({ mustBeOnline = true }: Availability = {}): string[] {
    const { directory } = this.#session;
    return [...directory.agents.keys()].filter((name) => !mustBeOnline || directory.isOnline(name));
  }

  /** The names of an agent's classes. */
  getAvailableClasses({ agent, mustBeOnline }: Availability & { agent?: string } = {}): string[] {
    return Object.keys(this.#session.directory.classes(this.#agent(agent), mustBeOnline));
  }

  /** The names of a class's shared instances. */
  getAvailableInstances(query: ClassAddress & Availability): string[] {
    return [...this.#announced(query)?.instances ?? []];
  }

  /** The names of a class's member functions. */
  getAvailableMemberFunctions(query: ClassAddress & Availability): string[] {
    return bareNames(this.#announced(query)?.memberFunctions ?? []);
  }

  /** The names of a class's static functions. */
  getAvailableStaticFunctions(query: ClassAddress & Availability): string[] {
    return bareNames(this.#announced(query)?.staticFunctions ?? []);
  }

  /** Disconnects for good. Agents drop this client's listeners and isolated instances. */
  close(): Promise<void> {
    return this.#session.close();
  }

  /** The same as `close`. */
  end(): Promise<void> {
    return this.close();
  }

  /** The same as `close`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #tell<Name extends keyof VrpcClientEvents>(name: Name, ...args: VrpcClientEvents[Name]): void {
    for (const listener of (this as EventEmitter).rawListeners(name)) {
      guarded(() => Reflect.apply(listener, this, args));
    }
  }

  #agent(agent: string = this.#session.settings.agent): string {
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

  #classTarget({ agent, className }: ClassAddress): Target {
    checkName("className", className);
    return { agent: this.#agent(agent), className };
  }

  #announced(query: ClassAddress & Availability): ClassInfo | undefined {
    const { agent, className, mustBeOnline } = query;
    return this.#session.directory.classes(this.#agent(agent), mustBeOnline)[className];
  }

  async #locate(instance: string, search: InstanceSearch): Promise<Target> {
    checkName("instance", instance);
    const agent = (search.agent ?? "*") === "*" ? undefined : this.#agent(search.agent);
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

  #proxy<T>(target: Target, { memberFunctions }: ClassInfo): VrpcProxy<T> {
    return createProxy(target, bareNames(memberFunctions), this.#callbacks, this.getClientId());
  }
}
