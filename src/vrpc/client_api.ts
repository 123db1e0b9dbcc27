// What the functions and events of a `VrpcClient` take and give.
import type { LostListener } from "./client_callbacks.ts";
import type { AgentInfo, ClassInfo, InstanceHome } from "./client_directory.ts";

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
