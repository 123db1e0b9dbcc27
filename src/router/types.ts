import type { Duplex } from "node:stream";
import type { ReceivedPayload, RemoteClient, Server } from "../vsoa/mod.ts";
import type { VppPayload } from "./payload.ts";

/** What calls and datagrams have in common. */
export interface VppRequestBase<Params, Param> {
  /** Who sent it. */
  readonly cli: RemoteClient;
  /** The whole URL that it was sent to. */
  readonly url: string;
  /** What it carried, untouched by any schema. */
  readonly payload: ReceivedPayload;
  /** The `:name` parts of the URL. */
  readonly params: Params;
  /** What the route's schema made of `payload.param`; without a schema, `payload.param` itself. */
  readonly param: Param;
  /** A place for middleware to leave things for later handlers. */
  readonly locals: Record<string, unknown>;
}

/** A call. */
export interface VppRpcRequest<Params = object, Param = unknown>
  extends VppRequestBase<Params, Param> {
  /** Tells it from a datagram. */
  readonly kind: "call";
  /** The number that its reply bears. */
  readonly seqno: number;
  /** 0 for GET, 1 for SET. */
  readonly method: number;
}

/** A datagram. */
export interface VppDgramRequest<Params = object, Param = unknown>
  extends VppRequestBase<Params, Param> {
  /** Tells it from a call. */
  readonly kind: "datagram";
  /** Whether it came over the quick channel. */
  readonly quick: boolean;
}

/** A call or a datagram, as middleware and error handlers see it. */
export type VppRequest<Params = object> = VppRpcRequest<Params> | VppDgramRequest<Params>;

/** What the handler of a datagram can do. */
export interface VppDgramResponse {
  /** The server that took the request. */
  readonly server: Server;
  /** Publishes on the whole URL `url`. Default: that of the request. */
  publish(payload?: VppPayload, url?: string): this;
  /** Sends the client a datagram on `url`. Default: that of the request. */
  datagram(payload: VppPayload, url?: string): this;
  /** Sends the client a datagram, over the quick channel if `quick`. */
  datagram(payload: VppPayload, quick: boolean | undefined, url?: string): this;
}

/** What the handler of a call can do. Middleware gets it for datagrams too. */
export interface VppRpcResponse extends VppDgramResponse {
  /** The status that was replied, once there is one. */
  readonly status: number | undefined;
  /** Answers the call, once. For a datagram it sends nothing, and ends the chain. */
  reply(payload?: VppPayload, code?: number, seqno?: number): this;
  /** Answers the call with a stream, to which the client has `timeout` ms to connect. */
  createStream(
    payload?: VppPayload,
    timeout?: number,
    code?: number,
    seqno?: number,
  ): Duplex & { readonly tunid: number };
  /** Calls `listener` when the call has been answered. */
  onReply(listener: (status: number) => unknown): this;
}

/** Goes on to the next handler, or with an error, to the error handlers. */
export type Next = (error?: unknown) => void;

/** Handles a call. */
export type VppRpcHandler<Params = object, Param = unknown> = (
  req: VppRpcRequest<Params, Param>,
  res: VppRpcResponse,
  next: Next,
) => unknown;

/** Handles a datagram. */
export type VppDgramHandler<Params = object, Param = unknown> = (
  req: VppDgramRequest<Params, Param>,
  res: VppDgramResponse,
  next: Next,
) => unknown;

/** Sees every call and datagram under its path. */
export type VppMiddleware<Params = object> = (
  req: VppRequest<Params>,
  res: VppRpcResponse,
  next: Next,
) => unknown;

/** Takes what a handler threw, rejected with, or gave to `next`. */
export type VppErrorHandler = (
  error: Error,
  req: VppRequest,
  res: VppRpcResponse,
  next: Next,
) => unknown;
