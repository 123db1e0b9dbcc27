import { randomUUID } from "node:crypto";
import { GantryError, messageOf, show } from "../../actors/errors.ts";
import type { QueueReport } from "../../actors/supervisor/tree.ts";
import { OpenCalls, type Outcome } from "../../actors/vrpc/open_calls.ts";
import type { Instance } from "./adapter.ts";
import { Instances } from "./agent_instances.ts";
import { type Call, Listeners } from "./agent_listeners.ts";
import type { AgentSettings } from "./agent_options.ts";
import { asCaller } from "./caller.ts";
import type { RegisteredClass } from "./registered_class.ts";
import { CALL_ALL, CREATE_ISOLATED, CREATE_SHARED, DELETE, PROMISE, STATIC } from "./wire.ts";

/** The most arguments of one call. */
const MAX_ARGUMENTS = 256;

/** A request that can be answered. What it calls comes from its topic, which a broker can guard. */
export interface Request {
  className: string;
  instance: string;
  name: string;
  args: unknown;
  id: string | number;
  client: string;
}

/** Where a dispatcher's words go. */
interface Outlet {
  /** Throws only if the message cannot be encoded. */
  send(topic: string, message: object): void;
  /** The shared instances of a class have changed. */
  announce(type: RegisteredClass): void;
  /** Something could not be said, and nobody can be told. */
  dropped(reason: string): void;
}

/** Runs requests, answers them, and keeps what clients have made. */
export class Dispatcher {
  readonly instances: Instances;

  readonly #listeners: Listeners;
  readonly #calls = new OpenCalls();
  /** Silent since the broker was away, when their goodbyes would have been missed. */
  #doubtful = new Set<string>();

  constructor(private readonly settings: AgentSettings, private readonly outlet: Outlet) {
    this.#listeners = new Listeners(settings.domain, (topic, i, a) => {
      try {
        outlet.send(topic, { i, a });
      } catch (error) {
        outlet.dropped(messageOf(error));
      }
    });
    this.instances = new Instances(settings.registry, {
      listChanged: outlet.announce,
      gone: (object) => this.#listeners.drop(({ target }) => target === object),
    });
  }

  handle(request: Request): void {
    this.#makeRoom(request.client);
    try {
      const value = asCaller(request.client, () => this.#run(request));
      // A client would take such a string for a promise, and wait for ever.
      if (!isThenable(value) && !(typeof value === "string" && value.startsWith(PROMISE))) {
        return this.answer(request, { value });
      }
      const id = `${PROMISE}${randomUUID()}`;
      this.answer(request, { value: id });
      const { client, name } = request;
      this.#calls.add(value, (outcome) => this.answer({ client, name, id }, outcome));
    } catch (error) {
      this.answer(request, { error });
    }
  }

  answer(
    { client, id: i, name, args: a }: Pick<Request, "client" | "id" | "name"> & { args?: unknown },
    outcome: Outcome,
  ): void {
    const body = "value" in outcome ? { r: outcome.value } : { e: wireError(name, outcome.error) };
    let problem: unknown;
    // The echo of the arguments is left out if the reply is too large with it.
    for (const echo of [{ a }, {}]) {
      try {
        return this.outlet.send(client, { i, ...echo, ...body });
      } catch (error) {
        problem = error;
      }
    }
    const words = `${name} has run, but its result cannot be sent: ${messageOf(problem)}`;
    this.outlet.send(client, { i, e: wireError(name, new GantryError("BAD_RESULT", words)) });
  }

  /** Cleans up after a client. */
  clientLeft(gone: string): void {
    this.#doubtful.delete(gone);
    this.#listeners.drop(({ client }) => client === gone);
    this.instances.discard(({ owner }) => owner === gone);
  }

  /** Notes that any client may have left unheard. */
  reconnected(): void {
    this.#doubtful = new Set([...this.#listeners.clients(), ...this.instances.clients()]);
  }

  /** The host has added or removed an instance. It has the first right to a name. */
  hostChanged({ name, object }: Instance): void {
    if (this.settings.registry.instances.has(name)) {
      this.instances.discard((made) => made.name === name);
    } else this.#listeners.drop(({ target }) => target === object);
  }

  /** Answers the calls under way, and begins to close all that clients made. */
  stop(): void {
    this.#calls.abandon();
    this.#listeners.drop(() => true);
    this.instances.discard(() => true);
  }

  report(): Record<string, QueueReport> {
    return {
      calls: this.#calls.report(),
      instances: this.instances.report(),
      listeners: this.#listeners.report(),
    };
  }

  /** At a limit, cleans up after a client that has been silent since the outage. */
  #makeRoom(heard: string): void {
    this.#doubtful.delete(heard);
    if (this.#doubtful.size === 0) return;
    for (const holder of [this.instances, this.#listeners]) {
      const idle = holder.isFull && holder.clients().find((client) => this.#doubtful.has(client));
      if (idle) this.clientLeft(idle);
    }
  }

  #run({ className, instance, name, args, client }: Request): unknown {
    if (!Array.isArray(args) || args.length > MAX_ARGUMENTS) {
      throw new GantryError("BAD_MESSAGE", `a must list at most ${MAX_ARGUMENTS} arguments`);
    }
    const type = this.settings.registry.classes.get(className);
    if (!type) throw new GantryError("NOT_FOUND", `there is no class ${show(className)}`);
    const isStatic = instance === STATIC;
    switch (isStatic && name) {
      case CREATE_SHARED:
        return this.instances.create(type, args);
      case CREATE_ISOLATED:
        return this.instances.create(type, args, client);
      case DELETE:
        return this.instances.delete(type, args[0], client);
      case CALL_ALL:
        return this.#callAll(type, args, client);
    }
    type.checkReachable(name, isStatic);
    const target = isStatic ? type.Class : this.instances.get(type, instance, client).object;
    return this.#call(type, { client, target, name, args, lead: [] });
  }

  #call(type: RegisteredClass, call: Call): unknown {
    this.#calls.checkRoom();
    return this.#listeners.call(call, (args) => type.call(call.target, call.name, args));
  }

  #callAll(type: RegisteredClass, [name, ...args]: unknown[], client: string): Promise<unknown> {
    type.checkReachable(name as string, false);
    this.#calls.checkRoom();
    const results = this.instances.shared(type).map(async ({ name: id, object: target }) => {
      try {
        const call = {
          client,
          target,
          name: String(name),
          args: structuredClone(args),
          lead: [id],
        };
        return { id, val: await this.#call(type, call), err: null };
      } catch (error) {
        return { id, val: null, err: messageOf(error) };
      }
    });
    return Promise.all(results);
  }
}

function isThenable(value: unknown): boolean {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
}

/** Only its words and code: a stack or a cause can hold secrets. */
function wireError(name: string, error: unknown): unknown {
  const message = messageOf(error).slice(0, 4_096) || `${name} failed`;
  // The official client shows an object here as "[object Object]".
  if (name === CREATE_SHARED || name === CREATE_ISOLATED) return message;
  return { message, code: error instanceof GantryError ? error.code : undefined };
}
