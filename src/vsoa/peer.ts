import { Buffer } from "node:buffer";
import type { Actor } from "xstate";
import { messageOf } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";
import type { Frame } from "../../actors/messages.ts";
import { watchedActor } from "../../actors/run_actor.ts";
import { remoteClientMachine, type ServerPort } from "../../actors/vsoa/remote_client.ts";
import type { VsoaError } from "../../actors/vsoa/status.ts";
import type { Subscriptions } from "../../actors/vsoa/subscriptions.ts";
import { formatEndpoint, type Socket } from "../net/tcp.ts";
import { type SocketAddress, socketAddressOf } from "./address.ts";
import { RemoteClient, type RemoteClientEvents } from "./remote_client.ts";
import { SocketLink } from "./socket_link.ts";
import { attempt } from "./user_code.ts";

const log = loggerFor("vsoa");

/** What all the peers of one server share. */
export interface PeerHost {
  /** The server's info, as JSON. */
  readonly info: string;
  readonly maxBacklog: number;
  readonly subscriptions: Subscriptions<Peer>;
  admits(password: unknown): boolean;
  joined(peer: Peer): void;
  called(peer: Peer, request: Frame): void;
  overflowed(): void;
  left(peer: Peer): void;
}

/** One accepted connection: joins its socket, its actor and its public handle to the server. */
export class Peer implements ServerPort {
  readonly address: Required<SocketAddress>;
  readonly link: SocketLink;
  readonly handle: RemoteClient = new RemoteClient(this);

  readonly #host: PeerHost;
  readonly #actor: Actor<typeof remoteClientMachine>;
  // Random, so that it cannot be guessed from the ids of other clients.
  readonly #id = crypto.getRandomValues(Buffer.alloc(4));

  constructor(socket: Socket, host: PeerHost) {
    const endpoint = { host: socket.remoteAddress ?? "", port: socket.remotePort ?? 0 };
    this.address = socketAddressOf(endpoint);
    this.#host = host;
    this.link = new SocketLink(socket, formatEndpoint(endpoint), host.maxBacklog, (event) => {
      this.#actor.send(event);
    });
    this.#actor = watchedActor(remoteClientMachine, { link: this.link, server: this }, (error) => {
      if (error) logFailure("The actor of a client", error);
      this.link.close();
      host.subscriptions.remove(this);
      host.left(this);
    }).start();
  }

  isSubscribed(url: string): boolean {
    return this.#host.subscriptions.has(this, url);
  }

  close(): void {
    if (!this.link.open) return;
    this.link.close();
    this.#actor.send({ type: "close" });
  }

  admits(password: unknown): boolean {
    return this.#host.admits(password);
  }

  greeting(): Pick<Frame, "param" | "data"> {
    return { param: this.#host.info, data: this.#id };
  }

  joined(): void {
    this.#host.joined(this);
  }

  called(request: Frame): void {
    this.#host.called(this, request);
  }

  subscribe(patterns: string | string[]): boolean {
    const added = this.#host.subscriptions.add(this, [patterns].flat());
    if (added?.length) this.#announce("subscribe", Array.isArray(patterns) ? added : patterns);
    return added !== undefined;
  }

  unsubscribe(patterns: string | string[] | null): void {
    const removed = this.#host.subscriptions.remove(this, patterns ? [patterns].flat() : undefined);
    if (patterns && removed.length === 0) return;
    this.#announce("unsubscribe", Array.isArray(patterns) ? removed : patterns);
  }

  lost(error: VsoaError): void {
    if (error.code === "NO_NETWORK") return;
    if (error.code === "SEND_TIMEOUT") this.#host.overflowed();
    log.warn("Cut off a client: {reason}", { reason: error.detail });
  }

  // Deferred, so that what a listener publishes follows the acknowledgement.
  #announce(event: keyof RemoteClientEvents, url: string | string[] | null): void {
    Promise.resolve().then(() => {
      attempt(
        () => this.handle.emit(event, url!),
        (error) => logFailure(`A ${event} listener`, error),
      );
    });
  }
}

/** Logs a throw that has been contained. */
export function logFailure(who: string, error: unknown): void {
  log.error("{who} failed: {reason}", { who, reason: messageOf(error), error });
}
