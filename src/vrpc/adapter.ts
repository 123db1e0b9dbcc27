import { GantryError, show } from "../../actors/errors.ts";
import { type AnyClass, RegisteredClass, type RegisterOptions } from "./registered_class.ts";
import { checkName } from "./wire.ts";

/** An object that callers can reach. */
export interface Instance {
  name: string;
  type: RegisteredClass;
  object: object;
}

/** What an adapter holds, as agents see it. */
export interface Registry {
  classes: Map<string, RegisteredClass>;
  /** Those that the host owns. */
  instances: Map<string, Instance>;
  /** Each hears of a new class, and of an instance that was added or removed. */
  watchers: Set<(type: RegisteredClass, instance?: Instance) => void>;
}

const registries = new WeakMap<VrpcAdapter, Registry>();

/** The classes and objects that an agent offers. The static methods use a default adapter. */
export class VrpcAdapter {
  readonly #registry: Registry = { classes: new Map(), instances: new Map(), watchers: new Set() };

  /** Makes an empty adapter. */
  constructor() {
    registries.set(this, this.#registry);
  }

  /** Registers a class with the default adapter. */
  static register(Class: AnyClass, options?: RegisterOptions): void {
    defaultAdapter.register(Class, options);
  }

  /** Adds an instance to the default adapter. */
  static addInstance(className: string, instanceName: string, object: object): void {
    defaultAdapter.addInstance(className, instanceName, object);
  }

  /** Removes an instance from the default adapter. */
  static removeInstance(instanceName: string): boolean {
    return defaultAdapter.removeInstance(instanceName);
  }

  /** Offers a class, which stays unchanged, to remote callers. */
  register(Class: AnyClass, options: RegisterOptions = {}): void {
    const type = new RegisteredClass(Class, options);
    if (this.#registry.classes.has(type.name)) {
      const message = `a class named ${type.name} is registered already: give this one a \`name\``;
      throw new GantryError("NAME_TAKEN", message);
    }
    this.#registry.classes.set(type.name, type);
    this.#changed(type);
  }

  /** Offers an object of the host's, which callers can use as a `className` but never delete. */
  addInstance(className: string, instanceName: string, object: object): void {
    const { classes, instances } = this.#registry;
    const name = checkName("an instance's name", instanceName);
    const type = classes.get(className);
    if (!type) throw new GantryError("NOT_FOUND", `register the class ${show(className)} first`);
    if (Object(object) !== object) {
      throw new GantryError("INVALID_OPTION", `${name} must be an object, not ${show(object)}`);
    }
    if (instances.has(name)) {
      throw new GantryError("NAME_TAKEN", `there is an instance named ${name} already`);
    }
    const instance = { name, type, object };
    instances.set(name, instance);
    this.#changed(type, instance);
  }

  /** Withdraws an object of the host's without closing it, and tells whether there was one. */
  removeInstance(instanceName: string): boolean {
    const instance = this.#registry.instances.get(instanceName);
    if (!instance) return false;
    this.#registry.instances.delete(instanceName);
    this.#changed(instance.type, instance);
    return true;
  }

  #changed(type: RegisteredClass, instance?: Instance): void {
    for (const watcher of this.#registry.watchers) watcher(type, instance);
  }
}

const defaultAdapter = new VrpcAdapter();

/** What an adapter holds. */
export function registryOf(adapter: VrpcAdapter = defaultAdapter): Registry {
  const registry = registries.get(adapter);
  if (registry) return registry;
  throw new GantryError("INVALID_OPTION", `adapter must be a VrpcAdapter, not ${show(adapter)}`);
}
