import type { ReceivedPayload } from "./payload.ts";
import type { RemoteClient } from "./remote_client.ts";

/** The options of a `Server`. */
export interface ServerOptions {
  /** What clients are told when they connect, such as `{ name: "press" }`. */
  info?: object | string;
  /** The password that clients must give. */
  passwd?: string;
  /** Judges each login in the place of `passwd`. Only `true` admits; it has 30 seconds. */
  authenticate?: (password: string | undefined, cli: RemoteClient) => boolean | Promise<boolean>;
  /** Asked for each publish to each subscriber. Only `true` lets it through. */
  authorize?: (cli: RemoteClient, url: string) => boolean;
  /** Asked before each call, datagram and subscription. Anything but `true` refuses it, with status 5. */
  permit?: (cli: RemoteClient, attempt: Attempt) => boolean;
  /** Params arrive as text, and a param that is a string is sent as it is. Default: false. */
  rawParam?: boolean;
  /** A client that is owed more bytes than this is cut off. Default: 16 MiB. */
  maxBacklog?: number;
  /** The most connections. Default: 10,000. */
  maxClients?: number;
}

/** What a client is trying to do. */
export interface Attempt {
  /** The method of a call, or else what it is. */
  kind: "get" | "set" | "datagram" | "subscribe";
  /** The URL, or the pattern of a subscription. */
  url: string;
  /** The param that came with it. */
  param?: unknown;
}

/** A call, as its handler sees it. */
export interface Request {
  /** The URL that was called. */
  url: string;
  /** The number to reply with. */
  seqno: number;
  /** `method.GET` or `method.SET`. */
  method: number;
}

/** The events of a `Server`: each is a URL, and its listeners handle the calls to it. */
export type ServerEvents = Record<
  string,
  [cli: RemoteClient, request: Request, payload: ReceivedPayload]
>;

/** Takes a datagram from a client. `quick` says that it came over UDP. */
export type DatagramHandler = (
  cli: RemoteClient,
  url: string,
  payload: ReceivedPayload,
  quick: boolean,
) => unknown;

/** Checks what a client set, and applies it. It returns a status; 0 or nothing is success. */
export type SyncSetter = (
  param: unknown,
  payload: ReceivedPayload,
) => number | void | Promise<number | void>;
