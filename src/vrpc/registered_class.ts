import { EventEmitter } from "node:events";
import { GantryError, show } from "../../actors/errors.ts";
import { checkOptionTypes, invalid, type OptionTypes } from "./option_checks.ts";
import { bind, checkTypes, type CustomTypes, metaOf, type Signature } from "./signature.ts";
import { CALL_ALL, checkName, CREATE_ISOLATED, CREATE_SHARED, DELETE } from "./wire.ts";

/** Any class, whatever its constructor takes and even if that is private. */
export interface AnyClass {
  /** The name of the class. */
  readonly name: string;
  /** Holds its methods. */
  readonly prototype: object;
}

/** What remote callers may do with a class. */
export interface RegisterOptions {
  /** The name that callers use. Default: that of the class. */
  name?: string;
  /** The members that can be reached. Default: all methods whose names do not begin with `_`. */
  functions?: readonly string[];
  /** The same for static functions. */
  staticFunctions?: readonly string[];
  /** Whether callers may construct it. Default: true. */
  creatable?: boolean;
  /** Sees the list of arguments before a remote construction, and refuses by throwing or with `false`. */
  constructorGuard?(args: unknown[]): unknown;
  /** The signature of each function, and of `constructor`. A list gives overloads. */
  describe?: Record<string, Signature | Signature[]>;
  /** The custom types that signatures name. */
  types?: CustomTypes;
}

const TYPES: OptionTypes<RegisterOptions> = {
  name: "string",
  functions: "object",
  staticFunctions: "object",
  creatable: "boolean",
  constructorGuard: "function",
  describe: "object",
  types: "object",
};
/** Not `emit`, with which a caller could forge events. */
const EMITTER_FUNCTIONS = "on once addListener off removeListener removeAllListeners".split(" ");

/** A class, and what of it was registered. */
export class RegisteredClass {
  readonly name: string;
  readonly functions: ReadonlySet<string>;
  readonly staticFunctions: ReadonlySet<string>;

  readonly #options: RegisterOptions;
  readonly #signatures = new Map<string, Signature[]>();

  constructor(readonly Class: AnyClass, options: RegisterOptions) {
    if (typeof Class !== "function") throw invalid(`register takes a class, not ${show(Class)}`);
    this.name = checkName("a class's name", options.name ?? (Class as AnyClass).name);
    // A misspelt option would otherwise expose everything.
    checkOptionTypes(options, TYPES);
    this.#options = options;
    this.functions = checkedNames(options.functions ?? methodsOf((Class as AnyClass).prototype));
    this.staticFunctions = checkedNames(options.staticFunctions ?? methodsOf(Class));
    for (const [name, described] of Object.entries(options.describe ?? {})) {
      const where = `${this.name}.${name}`;
      if (name !== "constructor" && !this.functions.has(name) && !this.staticFunctions.has(name)) {
        throw invalid(`${where} is described, but is not a registered function`);
      }
      const overloads = [described].flat();
      for (const signature of overloads) checkTypes(where, signature, options.types ?? {});
      this.#signatures.set(name, overloads);
    }
  }

  /** Makes an instance for a remote caller, if that is allowed. */
  construct(given: unknown[]): object {
    const args = this.#bind("constructor", given);
    const verdict = this.#options.constructorGuard?.(args);
    // A guard that has not decided yet has not agreed.
    if (verdict instanceof Promise) verdict.catch(() => {});
    if (verdict === false || verdict instanceof Promise) {
      throw new GantryError("FORBIDDEN", `${this.name} may not be created with these arguments`);
    }
    return Reflect.construct(this.Class as new () => object, args);
  }

  get isCreatable(): boolean {
    return this.#options.creatable ?? true;
  }

  /** Throws unless `name` is one of the registered members, or static functions. */
  checkReachable(name: string, isStatic: boolean): void {
    if ((isStatic ? this.staticFunctions : this.functions).has(name)) return;
    const kind = isStatic ? "static function" : "function";
    throw new GantryError("NOT_FOUND", `${this.name} has no ${kind} ${show(name)}`);
  }

  /** Calls a function of an instance, or of the class itself. */
  call(target: object, name: string, args: unknown[]): unknown {
    const method = Reflect.get(target, name);
    if (typeof method === "function") return Reflect.apply(method, target, this.#bind(name, args));
    throw new GantryError("NOT_FOUND", `${this.name}.${name} is registered, but is no function`);
  }

  /** The functions, as class info lists them. */
  listing(): { memberFunctions: string[]; staticFunctions: string[] } {
    const creators = this.isCreatable ? [CREATE_ISOLATED, CREATE_SHARED] : [];
    return {
      memberFunctions: [...this.functions],
      staticFunctions: [...this.staticFunctions, ...creators, CALL_ALL, DELETE],
    };
  }

  /** The descriptions, as class info carries them. It has room for one overload of each function. */
  meta(): object {
    return Object.fromEntries([...this.#signatures].map(([name, [first = {}]]) => {
      if (name !== "constructor") return [name, metaOf(first)];
      const params = [{ name: "instanceName", type: "string" }, ...first.params ?? []];
      return [CREATE_SHARED, metaOf({ ...first, params })];
    }));
  }

  #bind(name: string, args: unknown[]): unknown[] {
    const overloads = this.#signatures.get(name) ?? [];
    return bind(`${this.name}.${name}`, overloads, this.#options.types ?? {}, args);
  }
}

/** The public methods of `holder` and its ancestors. No getter is run. */
function methodsOf(holder: object | null | undefined): string[] {
  if (holder === EventEmitter.prototype) return EMITTER_FUNCTIONS;
  const roots: unknown[] = [Object.prototype, Function.prototype, EventEmitter];
  if (!holder || roots.includes(holder)) return [];
  const own = Object.entries(Object.getOwnPropertyDescriptors(holder))
    .filter(([name, { value }]) =>
      typeof value === "function" && !/^(_|\$|constructor$)/.test(name)
    )
    .map(([name]) => name);
  return [...own, ...methodsOf(Object.getPrototypeOf(holder))];
}

function checkedNames(names: readonly string[]): Set<string> {
  if (!Array.isArray(names)) throw invalid(`functions are given as a list, not ${show(names)}`);
  return new Set(names.map((name) => checkName("a function's name", name)));
}
