import { GantryError, show } from "../../actors/errors.ts";
import type { Callbacks } from "./client_callbacks.ts";
import type { Target } from "./client_calls.ts";
import { checkName } from "./wire.ts";

type AnyFunction = (...args: never[]) => unknown;
type Listening = "on" | "off" | "once" | "addListener" | "removeListener" | "removeAllListeners";

/** The names of the methods of `T` that can be called from afar. */
export type MethodName<T> = Exclude<
  { [Key in keyof T]-?: T[Key] extends AnyFunction ? Key : never }[keyof T] & string,
  `_${string}` | "then" | Listening
>;

/** A method as a proxy has it: with the same parameters, for up to four overloads, and a promise. */
export type RemoteMethod<Method> = Method extends {
  (...args: infer A): infer Ra;
  (...args: infer B): infer Rb;
  (...args: infer C): infer Rc;
  (...args: infer D): infer Rd;
} ?
    & ((...args: A) => Promise<Awaited<Ra>>)
    & ((...args: B) => Promise<Awaited<Rb>>)
    & ((...args: C) => Promise<Awaited<Rc>>)
    & ((...args: D) => Promise<Awaited<Rd>>)
  : never;

/** The type of a remote class that has none: any method, with any arguments. */
export type UntypedClass = Record<string, (...args: unknown[]) => unknown>;

/** What a proxy has besides the methods of its class. */
export interface ProxyHelpers<T> {
  /** The address of the client. */
  readonly vrpcClientId: string;
  /** The name of the instance. */
  readonly vrpcInstanceId: string;
  /** Listens to an event of the instance, until `off`, and again after every outage. */
  on<Args extends unknown[]>(event: string, listener: (...args: Args) => unknown): Promise<unknown>;
  /** Removes a listener. */
  off(event: string, listener: (...args: never[]) => unknown): Promise<unknown>;
  /** Listens to the next such event only. */
  once<Args extends unknown[]>(event: string, then: (...args: Args) => unknown): Promise<unknown>;
  /** Removes this client's listeners of an event. */
  removeAllListeners(event: string): Promise<unknown>;
  /** Calls a method whose callbacks may be called any number of times. */
  vrpcOn<Name extends MethodName<T>>(
    name: Name,
    ...args: T[Name] extends (...args: infer Args) => unknown ? Args : never
  ): Promise<T[Name] extends (...args: never[]) => infer Result ? Awaited<Result> : never>;
  /** Stops hearing the callbacks that `vrpcOn` gave to a method. */
  vrpcOff(name: MethodName<T>): void;
}

/** A remote instance of `T`: each of its methods returns a promise. */
export type VrpcProxy<T = UntypedClass> =
  & { [Name in MethodName<T>]: RemoteMethod<T[Name]> }
  & ProxyHelpers<T>;

/** Throws unless `name` is among the functions that an agent announced. */
export function checkOffered({ agent, className }: Target, name: string, offered: string[]): void {
  if (offered.includes(name)) return void checkName("function", name);
  const message = `Class ${show(className)} of agent ${show(agent)} has no function ${show(name)}`;
  const others = offered.filter((each) => !each.startsWith("__")).slice(0, 30);
  throw new GantryError("UNKNOWN_FUNCTION", `${message}. It has: ${others.join(", ") || "none"}`);
}

/** Builds the proxy of one instance from the names of its functions. */
export function createProxy<T>(
  target: Target,
  offered: string[],
  callbacks: Callbacks,
  vrpcClientId: string,
): VrpcProxy<T> {
  const call = async (name: string, args: unknown[], isLasting = false): Promise<unknown> => {
    checkOffered(target, name === "removeAllListeners" ? "off" : name, offered);
    return await callbacks.call(target, name, args, isLasting);
  };
  // `await` would call a `then`, and JSON.stringify a `toJSON`.
  const names = [...offered, "on", "off", "once", "removeAllListeners"]
    .filter((name) => !["then", "toJSON", "constructor"].includes(name));
  return {
    ...Object.fromEntries(names.map((name) => [name, (...args: unknown[]) => call(name, args)])),
    vrpcClientId,
    vrpcInstanceId: target.instance,
    vrpcOn: (name: string, ...args: unknown[]) => call(name, args, true),
    vrpcOff: (name: string) => callbacks.forget(target, name),
  } as unknown as VrpcProxy<T>;
}
