import { EventEmitter } from "node:events";
import { GantryError, messageOf, show } from "../../actors/errors.ts";
import type {
  Availability,
  CallAllResult,
  CallRequest,
  ClassAddress,
  CreateRequest,
  InstanceSearch,
  VrpcClientEvents,
} from "./client_api.ts";
import { checkArguments } from "./client_arguments.ts";
import { Callbacks, guarded } from "./client_callbacks.ts";
import { labelOf, type Target } from "./client_calls.ts";
import { bareNames, type ClassInfo, type KnownAgent } from "./client_directory.ts";
import { randomName, settingsOf, type VrpcClientOptions } from "./client_options.ts";
import { checkOffered, createProxy, type UntypedClass, type VrpcProxy } from "./client_proxy.ts";
import { ClientSession } from "./client_session.ts";
import { Targets } from "./client_targets.ts";
import { CALL_ALL, checkName, CREATE_ISOLATED, CREATE_SHARED, DELETE } from "./wire.ts";

/** Calls the classes that VRPC agents offer through an MQTT broker. It reconnects until closed. */
export class VrpcClient extends EventEmitter<VrpcClientEvents> implements AsyncDisposable {
  readonly #session: ClientSession;
  readonly #callbacks: Callbacks;
  readonly #targets: Targets;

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
    this.#targets = new Targets(this.#session);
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
    const home = this.#targets.ofClass(request);
    const name = isIsolated ? CREATE_ISOLATED : CREATE_SHARED;
    checkName("instance", instance);
    const args = checkArguments(labelOf(home, name), request.args ?? []);
    const info = await this.#session.classOf(home);
    await this.#callbacks.call(home, name, [instance, ...args]);
    const target = { ...home, instance, isIsolated };
    this.#targets.created(target);
    return this.#proxy(target, info);
  }

  /** Returns a proxy of a shared instance, or of an isolated one that this client created. */
  async getInstance<T = UntypedClass>(
    instance: string,
    search: InstanceSearch = {},
  ): Promise<VrpcProxy<T>> {
    const target = await this.#targets.ofInstance(instance, search);
    return this.#proxy(target, await this.#session.classOf(target));
  }

  /** Deletes an instance. Resolves to whether the agent had it. */
  async delete(instance: string, search: InstanceSearch = {}): Promise<boolean> {
    const target = await this.#targets.ofInstance(instance, search);
    const { agent, className } = target;
    const wasThere = await this.#callbacks.call({ agent, className }, DELETE, [instance]);
    this.#targets.deleted(target);
    this.#callbacks.forget(target);
    return wasThere === true;
  }

  /** Calls a static function. */
  async callStatic<Result = unknown>(request: CallRequest): Promise<Result> {
    const { functionName, args = [] } = request;
    const target = this.#targets.ofClass(request);
    const { staticFunctions } = await this.#session.classOf(target);
    checkOffered(target, functionName, bareNames(staticFunctions));
    return await this.#callbacks.call(target, functionName, args) as Result;
  }

  /** Calls a function of every shared instance of a class: on one agent, or with `"*"`, on all. */
  async callAll<Value = unknown>(request: CallRequest): Promise<CallAllResult<Value>[]> {
    const { agent = this.#session.settings.agent, className, functionName } = request;
    const args = checkArguments(`callAll of ${show(functionName)}`, request.args ?? []);
    if (agent !== "*") return await this.#callAllOn({ agent, className }, functionName, args);
    const homes = await this.#session.lookFor(`class ${show(className)}`, () => {
      const found = this.getAvailableAgents().flatMap((agent) =>
        this.#session.directory.classes(agent)[className] ?? []
      );
      return found.length ? found : undefined;
    });
    // One agent's failure must not hide what the others did.
    const results = homes.map(({ agent, instances }) =>
      this.#callAllOn<Value>({ agent, className }, functionName, args).catch((error) =>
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
    return Object.keys(this.#session.directory.classes(this.#targets.agent(agent), mustBeOnline));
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

  async #callAllOn<Value>(
    address: ClassAddress,
    name: string,
    args: unknown[],
  ): Promise<CallAllResult<Value>[]> {
    const target = this.#targets.ofClass(address);
    const { agent, staticFunctions, memberFunctions } = await this.#session.classOf(target);
    if (!staticFunctions.includes(CALL_ALL)) {
      const message = `Agent ${show(agent)} has no callAll: call its instances one by one`;
      throw new GantryError("UNKNOWN_FUNCTION", message);
    }
    checkOffered(target, name, bareNames(memberFunctions));
    const results = await this.#callbacks.call(target, CALL_ALL, [name, ...args]);
    return Array.isArray(results) ? results.map((result) => ({ ...result, agent })) : [];
  }

  #announced(query: ClassAddress & Availability): ClassInfo | undefined {
    const { agent, className, mustBeOnline } = query;
    return this.#session.directory.classes(this.#targets.agent(agent), mustBeOnline)[className];
  }

  #proxy<T>(target: Target, { memberFunctions }: ClassInfo): VrpcProxy<T> {
    return createProxy(target, bareNames(memberFunctions), this.#callbacks, this.getClientId());
  }
}
