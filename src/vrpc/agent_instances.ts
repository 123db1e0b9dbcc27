import { EventEmitter } from "node:events";
import { GantryError, messageOf, show } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";
import type { QueueReport } from "../../actors/supervisor/tree.ts";
import type { Instance, Registry } from "./adapter.ts";
import type { RegisteredClass } from "./registered_class.ts";
import { checkName } from "./wire.ts";

/** The most instances that remote callers may have made. */
const MAX_INSTANCES = 1_000;

const log = loggerFor("vrpc");

interface Made extends Instance {
  /** The one client that can reach it, if it is isolated. */
  owner?: string;
}

/** The instances of one agent: the host's, and those that callers made. */
export class Instances {
  readonly #made = new Map<string, Made>();
  readonly #closing = new Set<Promise<unknown>>();
  #overflows = 0;

  constructor(
    private readonly registry: Registry,
    private readonly on: { listChanged(type: RegisteredClass): void; gone(object: object): void },
  ) {}

  /** The instance that `client` means. It throws if there is none. */
  get(type: RegisteredClass, name: string, client: string): Instance {
    const instance = this.#reachable(type, name, client);
    if (instance) return instance;
    throw new GantryError("NOT_FOUND", `${type.name} has no instance ${show(name)}`);
  }

  /** Those of a class that everyone can reach. */
  shared(type: RegisteredClass): Instance[] {
    const all: Made[] = [...this.registry.instances.values(), ...this.#made.values()];
    return all.filter((instance) => instance.type === type && !instance.owner);
  }

  /** Makes an instance, isolated if it has an `owner`, unless the same is there already. */
  create(type: RegisteredClass, [given, ...args]: unknown[], owner?: string): string {
    const name = checkName("an instance's name", given);
    const known = this.#named(name);
    if (known?.type === type && known.owner === owner) return name;
    if (!type.isCreatable) {
      throw new GantryError("FORBIDDEN", `remote callers may not create a ${type.name}`);
    }
    if (known) throw new GantryError("NAME_TAKEN", `the name ${name} is taken: choose another`);
    if (this.#made.size + this.#closing.size >= MAX_INSTANCES) {
      this.#overflows++;
      throw new GantryError("BUSY", `the agent has ${MAX_INSTANCES} instances: delete some`);
    }
    const object = type.construct(args);
    // An `error` event that nobody hears would end the process.
    if (object instanceof EventEmitter) {
      object.on("error", (error) => warn("{name} reports an error: {reason}", name, error));
    }
    this.#made.set(name, { name, type, owner, object });
    if (!owner) this.on.listChanged(type);
    return name;
  }

  /** Deletes an instance for a caller, and tells whether there was one. */
  delete(type: RegisteredClass, name: unknown, client: string): boolean {
    const instance = this.#reachable(type, name as string, client);
    if (instance && !this.#made.has(instance.name)) {
      throw new GantryError("FORBIDDEN", `${name} belongs to the host, and cannot be deleted`);
    }
    this.discard((made) => made === instance);
    return instance !== undefined;
  }

  /** Closes those that callers made and that match. */
  discard(matches: (instance: Made) => boolean): void {
    for (const { name, type, owner, object } of [...this.#made.values()].filter(matches)) {
      this.#made.delete(name);
      this.on.gone(object);
      const closing: Promise<unknown> = Promise.try(dispose, object)
        .catch((error) => warn("{name} did not close: {reason}", name, error))
        .finally(() => this.#closing.delete(closing));
      this.#closing.add(closing);
      if (!owner) this.on.listChanged(type);
    }
  }

  /** Resolves when all that were discarded have closed. */
  async closed(): Promise<void> {
    await Promise.all(this.#closing);
  }

  /** Whether another would be refused for want of room. */
  get isFull(): boolean {
    return this.#made.size >= MAX_INSTANCES;
  }

  /** The clients that have isolated instances. */
  clients(): string[] {
    return [...this.#made.values()].flatMap(({ owner }) => owner ?? []);
  }

  report(): QueueReport {
    return { depth: this.#made.size, limit: MAX_INSTANCES, overflows: this.#overflows };
  }

  #named(name: string): Made | undefined {
    return this.registry.instances.get(name) ?? this.#made.get(name);
  }

  #reachable(type: RegisteredClass, name: string, client: string): Made | undefined {
    const instance = this.#named(name);
    return instance?.type === type && (instance.owner ?? client) === client ? instance : undefined;
  }
}

function dispose(object: object): unknown {
  const close = [Symbol.asyncDispose, Symbol.dispose, "close"]
    .map((key) => Reflect.get(object, key))
    .find((member) => typeof member === "function");
  return close?.call(object);
}

function warn(template: string, name: string, error: unknown): void {
  log.warn(template, { name, reason: messageOf(error) });
}
