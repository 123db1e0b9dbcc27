import { GantryError, show } from "../../actors/errors.ts";
import { CREATE_ISOLATED, CREATE_SHARED, PROMISE } from "./wire.ts";

/** The most calls that may await an answer or an agent. */
export const MAX_CALLS = 10_000;

/** What a request is addressed to: an instance, or without one, the class. */
export interface Target {
  agent: string;
  className: string;
  instance?: string;
  isIsolated?: boolean;
}

/** A message from an agent: an answer, a promise's outcome, or a callback's arguments. */
export interface Reply {
  i: string;
  a?: unknown;
  r?: unknown;
  e?: unknown;
}

/** How long a client waits, in milliseconds. */
export interface Deadlines {
  timeout: number;
  promiseTimeout: number;
}

interface Call extends PromiseWithResolvers<unknown> {
  id: string;
  agent: string;
  label: string;
  /** A constructor answers with the instance's name, whatever that looks like. */
  mayPromise: boolean;
  timer?: ReturnType<typeof setTimeout>;
  token?: string;
}

/** Names a function in messages. */
export function labelOf({ agent, className, instance }: Target, name: string): string {
  return `${instance ?? className}.${name}() on agent ${show(agent)}`;
}

/** The calls that have been sent and await their outcome. */
export class PendingCalls {
  readonly #deadlines: Deadlines;
  readonly #calls = new Map<string, Call>();
  /** Promises by reply topic and token. One that was given up stays, to soak up its late outcome. */
  readonly #promises = new Map<string, Call[]>();

  constructor(deadlines: Deadlines) {
    this.#deadlines = deadlines;
  }

  /** Waits for the outcome of the request `id`. */
  expect(id: string, target: Target, name: string): Promise<unknown> {
    const { agent } = target;
    const label = labelOf(target, name);
    if (this.#calls.size >= MAX_CALLS) {
      throw new GantryError("BUSY", `${label} was not sent: ${MAX_CALLS} calls await an answer`);
    }
    const mayPromise = name !== CREATE_SHARED && name !== CREATE_ISOLATED;
    const call = { ...Promise.withResolvers<unknown>(), id, agent, label, mayPromise };
    this.#calls.set(id, call);
    this.#limit(call, "timeout");
    return call.promise;
  }

  /** Takes in a reply that came on `topic`. */
  hear(topic: string, reply: Reply): void {
    const key = `${topic} ${reply.i}`;
    const promised = this.#promises.get(key);
    if (promised) return this.#keepPromise(key, promised, reply);
    const call = this.#calls.get(reply.i);
    if (!call || call.token) return;
    const { r, e } = reply;
    if (e || !call.mayPromise || typeof r !== "string" || !r.startsWith(PROMISE)) {
      return this.#settle(call, reply);
    }
    call.token = `${topic} ${r}`;
    // An agent uses a token again only after a restart, which ended its older promise.
    const rivals = this.#promises.get(call.token)?.filter((other) => other.agent !== call.agent);
    this.#promises.set(call.token, [...rivals ?? [], call]);
    if (this.#promises.size > 2 * MAX_CALLS) this.#forgetAbandoned();
    this.#limit(call, "promiseTimeout");
  }

  fail(id: string, error: Error): void {
    const call = this.#calls.get(id);
    if (call) this.#end(call).reject(error);
  }

  /** Ends the wait of every call, or of those to one agent. */
  cutOff(reason: string, agent?: string): void {
    for (const call of this.#calls.values()) {
      if ((agent ?? call.agent) === call.agent) this.giveUp(call.id, reason);
    }
  }

  /** Ends the wait of one call, which may have run. */
  giveUp(id: string, reason: string, code = "OUTCOME_UNKNOWN"): void {
    const call = this.#calls.get(id);
    if (!call) return;
    const advice = "Its outcome is unknown, and it will not be sent again";
    this.#end(call).reject(new GantryError(code, `${call.label}: ${reason}. ${advice}`));
  }

  #keepPromise(key: string, [call, ...rivals]: Call[], reply: Reply): void {
    if (rivals.length === 0) {
      this.#promises.delete(key);
      return this.#settle(call, reply);
    }
    // The message does not say which agent sent it, and a guess could be the other's result.
    for (const { id } of [call, ...rivals]) this.giveUp(id, "two agents gave one promise token");
    this.#promises.set(key, rivals);
  }

  #forgetAbandoned(): void {
    for (const [key, calls] of this.#promises) {
      if (!calls.some(({ id }) => this.#calls.has(id))) this.#promises.delete(key);
    }
  }

  #settle(call: Call, { r, e }: Reply): void {
    this.#end(call);
    if (e === undefined || e === null) {
      if (r !== "__vrpc::not-serializable__") return call.resolve(r);
      const message = `${call.label} ran, but JSON cannot hold its result`;
      return call.reject(new GantryError("NOT_SERIALIZABLE", message));
    }
    const told = (typeof e === "object" ? e : { message: e }) as Record<string, unknown>;
    const { message, code, cause = code === undefined ? undefined : { code } } = told;
    const words = typeof message === "string" && message || "it gave no reason";
    call.reject(new GantryError("REMOTE_ERROR", `${call.label} failed: ${words}`, { cause }));
  }

  #limit(call: Call, option: keyof Deadlines): void {
    const delay = this.#deadlines[option];
    const reason = `no ${call.token ? "result" : "answer"} came within ${delay} ms (${option})`;
    clearTimeout(call.timer);
    call.timer = setTimeout(() => this.giveUp(call.id, reason, "TIMEOUT"), delay);
  }

  #end(call: Call): Call {
    clearTimeout(call.timer);
    this.#calls.delete(call.id);
    return call;
  }
}
