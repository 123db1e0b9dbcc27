import { type Actor, waitFor } from "xstate";
import { GantryError, messageOf, show } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";
import { stateName, watchedActor } from "../../actors/run_actor.ts";
import type { ActorReport } from "../../actors/supervisor/tree.ts";
import { positionMachine } from "../../actors/vsoa/position.ts";
import { QUERY_TIMEOUT } from "../../actors/vsoa/position_query.ts";
import type { Endpoint } from "../net/tcp.ts";
import { bindUdp, type UdpPort } from "../net/udp.ts";
import { endpointOf, type SocketAddress, socketAddressOf } from "./address.ts";
import { choosePositionServer } from "./position_servers.ts";
import {
  checkName,
  checkServerAddress,
  decodeMessage,
  encodeMessage,
  isName,
  type ServerAddress,
} from "./position_wire.ts";
import { alsoTo, attempt, type Callback } from "./user_code.ts";

const log = loggerFor("vsoa", "position");
/** The most questions that can wait for `onquery`. */
const MAX_PENDING = 1024;

/** Where a server is. `domain` follows from `addr`, and `security` is false unless it is given. */
export type PositionAnswer = Pick<ServerAddress, "addr" | "port"> & Partial<ServerAddress>;

/** One row of a position server's table. */
export type PositionEntry = PositionAnswer & { name: string };

/**
 * A position server: it tells clients where the server of a given name is.
 *
 * @example
 * ```ts ignore
 * const table = [{ name: "line1", addr: "127.0.0.1", port: 3001 }];
 * await using position = new Position(table, { addr: "127.0.0.1", port: 3054 });
 * await position.start();
 * ```
 */
export class Position implements AsyncDisposable {
  /** Asked for a name that is not in the table. It calls back, with nothing if it knows none. */
  onquery:
    | ((
      name: string,
      domain: number | undefined,
      callback: (found?: PositionAnswer) => void,
    ) => unknown)
    | undefined;

  readonly #actor: Actor<typeof positionMachine>;
  readonly #table = new Map<string, ServerAddress[]>();
  /** The deadline of each question that `onquery` has yet to answer. */
  readonly #pending = new Set<ReturnType<typeof setTimeout>>();
  readonly #counters = { found: 0, missed: 0, malformed: 0 };
  #overflows = 0;
  #binding: Promise<UdpPort> | undefined;
  #socket: UdpPort | undefined;

  /** Creates a position server for `address`, which is loopback unless it names an `addr`. */
  constructor(table: PositionEntry[], address: SocketAddress) {
    if (!Array.isArray(table)) {
      throw new GantryError("INVALID_ARGUMENT", `the table must be a list, not ${show(table)}`);
    }
    for (const entry of table) this.add(entry);
    const endpoint = endpointOf(address);
    const bind = async (): Promise<void> => {
      this.#binding = bindUdp(endpoint, (bytes, from) => this.#receive(bytes, from));
      this.#socket = await this.#binding;
    };
    this.#actor = watchedActor(positionMachine, { bind }, (crash) => crash && reportError(crash));
    this.#actor.start();
  }

  /** Makes every lookup ask only `address`, or without one, the configured servers again. */
  static server(address?: SocketAddress): void {
    choosePositionServer(address);
  }

  /** Adds a row to the table. Of the rows that fit a question, the earliest is the answer. */
  add(entry: PositionEntry): void {
    const name = checkName(entry?.name).toLowerCase();
    this.#table.set(name, [...this.#table.get(name) ?? [], checkServerAddress(entry)]);
  }

  /** Removes every row of that name, and says whether there was one. */
  remove(name: string): boolean {
    return this.#table.delete(checkName(name).toLowerCase());
  }

  /** Binds the port and begins to answer, or after {@link stop}, answers again. */
  start(callback?: Callback): Promise<void> {
    const started = this.#start();
    return callback ? alsoTo(started, callback) : started;
  }

  /** Stops answering, but keeps the port. */
  stop(): void {
    if (!this.#closed) this.#actor.send({ type: "stop" });
    this.#dropPending();
  }

  /** Where it listens, with the real port if 0 was asked for. */
  address(): Required<SocketAddress> | undefined {
    return this.#socket && !this.#closed ? socketAddressOf(this.#socket) : undefined;
  }

  /** Its state and figures, for a supervision tree. */
  inspect(): ActorReport {
    const onquery = { depth: this.#pending.size, limit: MAX_PENDING, overflows: this.#overflows };
    const state = stateName(this.#actor.getSnapshot().value);
    return { state, counters: { ...this.#counters }, queues: { onquery } };
  }

  /** Frees the port. The server cannot be started again. */
  close(callback?: Callback): Promise<void> {
    if (!this.#closed) this.#actor.send({ type: "close" });
    this.#dropPending();
    const freed = this.#binding?.then((socket) => socket.close(), () => {});
    return alsoTo(Promise.resolve(freed), callback);
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  get #closed(): boolean {
    return this.#actor.getSnapshot().status !== "active";
  }

  async #start(): Promise<void> {
    if (!this.#closed) this.#actor.send({ type: "start" });
    await waitFor(this.#actor, (snapshot) => !snapshot.matches("binding"));
    if (this.#closed) {
      throw new GantryError("CLOSED", "the position server is closed; make another");
    }
    await this.#binding;
  }

  #receive(bytes: Uint8Array, from: Endpoint): void {
    const { name, domain, addr } = decodeMessage(bytes) ?? {};
    // An answer has a name too: replying to one would set two servers talking for ever.
    if (!isName(name) || addr !== undefined) return void this.#counters.malformed++;
    const wanted = typeof domain === "number" && domain > 0 ? domain : undefined;
    const answer = (): void => this.#answer(name, wanted, from);
    if (!this.#closed) this.#actor.send({ type: "query", answer });
  }

  #answer(name: string, domain: number | undefined, asker: Endpoint): void {
    const key = name.toLowerCase();
    const fits = (row: ServerAddress): boolean => (domain ?? row.domain) === row.domain;
    const reply = (found?: ServerAddress): void => {
      this.#counters[found ? "found" : "missed"]++;
      this.#socket!.send(encodeMessage(found ? { name: key, ...found } : {}), asker);
    };
    const row = this.#table.get(key)?.find(fits);
    if (row || !this.onquery) return reply(row);
    // Silence, so that the asker tries again.
    if (this.#pending.size >= MAX_PENDING) return void this.#overflows++;
    const deadline = setTimeout(() => this.#pending.delete(deadline), 2 * QUERY_TIMEOUT);
    this.#pending.add(deadline);
    const settle = (found?: ServerAddress): void => {
      clearTimeout(deadline);
      if (this.#pending.delete(deadline)) reply(found && fits(found) ? found : undefined);
    };
    const failed = (error: unknown): void => {
      log.error("onquery failed for {name}: {reason}", { name, reason: messageOf(error) });
      settle();
    };
    const callback = (found?: PositionAnswer): void =>
      attempt(() => settle(found ? checkServerAddress(found) : undefined), failed);
    attempt(() => this.onquery!(name, domain, callback), failed);
  }

  #dropPending(): void {
    for (const deadline of this.#pending) clearTimeout(deadline);
    this.#pending.clear();
  }
}
