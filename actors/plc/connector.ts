import { messageOf } from "../errors.ts";
import { PlcError, type PlcLink } from "./driver.ts";
import { notConnected } from "./request_queue.ts";
import { PlcSession } from "./session.ts";
import type { SessionOptions } from "./session_state.ts";
import type { TagRules } from "./tag_table.ts";

/** Where a library class stands with its PLC. It is `connecting` again after a lost link. */
export type ConnectionStatus = "disconnected" | "connecting" | "connected";

/** What a library class says of its PLC. */
interface ConnectorOptions<Link extends PlcLink>
  extends Pick<SessionOptions<Link>, "name" | "driver" | "timeout" | "publish"> {
  /** Hears once of each outage after the first connect. */
  onOutage(error: PlcError): void;
  /** Whether to go on trying after a failed attempt has been reported. */
  keepsTrying?: boolean;
}

/** The life cycle that the library classes share: a first connect that can fail, then for ever. */
export class Connector<Link extends PlcLink> {
  status: ConnectionStatus = "disconnected";

  #session: PlcSession<Link> | undefined;
  #attempt: PromiseWithResolvers<void> | undefined;
  #closing: Promise<void> | undefined;
  #name = "the PLC";
  #tags: readonly TagRules[] = [];

  /** The session. It throws if there is none. */
  get session(): PlcSession<Link> {
    if (this.#session) return this.#session;
    throw notConnected(this.#name, "call connect first");
  }

  /** Connects, in the place of any earlier session. By default a failure leaves nothing running. */
  async connect(
    { onOutage, publish, keepsTrying, ...options }: ConnectorOptions<Link>,
  ): Promise<void> {
    const closing = this.disconnect();
    const attempt = this.#attempt = Promise.withResolvers<void>();
    const isCurrent = (): boolean => this.#attempt === attempt;
    // A disconnect may reject it before it is returned.
    attempt.promise.catch(() => {});
    this.#name = options.name;
    this.status = "connecting";
    // A write of the earlier session must not land after one of the new.
    await closing;
    if (!isCurrent()) return attempt.promise;

    let hasConnected = false;
    const linkChanged = (problem: string | undefined): void => {
      if (!isCurrent()) return;
      const wasConnected = this.status === "connected";
      this.status = problem === undefined ? "connected" : "connecting";
      if (problem === undefined) {
        hasConnected = true;
        attempt.resolve();
      } else if (!hasConnected) {
        attempt.reject(new PlcError("NOT_CONNECTED", `cannot connect: ${problem}`));
        if (!keepsTrying) this.disconnect();
      } else if (wasConnected) {
        onOutage(new PlcError("LINK_LOST", `the link to ${options.name} failed: ${problem}`));
      }
    };
    const session = new PlcSession({
      ...options,
      tags: this.#tags,
      poll: 1_000,
      unrestricted: true,
      linkChanged,
      publish: (updates) => isCurrent() && publish(updates),
    }, (crash) => {
      linkChanged(messageOf(crash));
      if (isCurrent()) this.disconnect();
    });
    if (isCurrent()) this.#session = session;
    else await session.close();
    return attempt.promise;
  }

  /** Replaces the tags that are polled, each at its own `poll`. They are kept across sessions. */
  poll(tags: readonly TagRules[]): void {
    this.#tags = tags;
    this.#session?.define(tags);
  }

  /** Resolves when the link is closed, also if an earlier call began to close it. */
  async disconnect(): Promise<void> {
    if (this.#session) this.#closing = this.#session.close();
    this.#attempt?.reject(notConnected(this.#name, "it was disconnected"));
    this.#session = this.#attempt = undefined;
    this.status = "disconnected";
    await this.#closing;
  }
}
