import { checkRange, GantryError, MAX_DELAY, show } from "../../actors/errors.ts";
import { type Frame, frame, FrameFlag } from "../../actors/messages.ts";
import type { PingPolicy } from "../../actors/vsoa/connection.ts";
import type { VsoaError } from "../../actors/vsoa/status.ts";
import { checkUrl, method, type ReceivedPayload } from "./payload.ts";

/** The options of a `Client`. Times are in milliseconds. */
export interface ClientOptions {
  /** The server's password. */
  passwd?: string;
  /** How often to ping the server. Default: never. */
  pingInterval?: number;
  /** How long a ping may take. Default: `pingInterval`. */
  pingTimeout?: number;
  /** How many pings in a row may fail before the connection is dropped. Default: 3. */
  pingLost?: number;
  /** How often to send a no-op while a call is pending, so that TCP resends sooner. At least 25. */
  pingTurbo?: number;
  /** Params arrive as text, and a param that is a string is sent as it is. Default: false. */
  rawParam?: boolean;
  /** False opens no UDP port, as behind NAT; quick messages use the connection. Default: true. */
  quick?: boolean;
}

/** The options of one call. */
export interface CallOptions {
  /** `method.GET`, the default, or `method.SET`; or their names. */
  method?: number | "GET" | "SET";
  /** Ends the wait. A call that has left is not taken back. */
  signal?: AbortSignal;
}

/** A successful reply. */
export interface Reply {
  /** What it carried. */
  payload: ReceivedPayload;
  /** The tunnel id of a stream that the server has opened. */
  tunid?: number;
}

/** Takes the outcome of a call. A reply with an error status can have a payload too. */
export type CallCallback = (
  error: VsoaError | undefined,
  payload?: ReceivedPayload,
  tunid?: number,
) => void;

/** The events of a `Client`. */
export interface ClientEvents {
  /** The login succeeded. */
  connect: [info: unknown];
  /** The connection failed or was lost. Without a listener, nothing is thrown. */
  error: [error: VsoaError];
  /** The server published something. */
  message: [url: string, payload: ReceivedPayload, quick: boolean];
  /** The server sent this client a datagram. */
  datagram: [url: string, payload: ReceivedPayload, quick: boolean];
  /** The server confirmed a subscription. */
  subscribe: [url: string | string[]];
  /** The server confirmed the end of a subscription. Null means all. */
  unsubscribe: [url: string | string[] | null];
}

/** The checked ping options. */
export function pingPolicyOf(
  { pingInterval, pingTimeout, pingLost = 3 }: ClientOptions,
): PingPolicy | undefined {
  if (!pingInterval) return undefined;
  const interval = checkRange("pingInterval", pingInterval, 10, MAX_DELAY);
  const timeout = checkRange("pingTimeout", pingTimeout ?? interval, 1, interval);
  return { interval, timeout, lost: checkRange("pingLost", pingLost, 1, Infinity) };
}

/** The checked period of turbo pings, or 0. */
export function turboOf({ pingTurbo, pingInterval }: ClientOptions): number {
  return pingTurbo ? checkRange("pingTurbo", pingTurbo, 25, pingInterval || MAX_DELAY) : 0;
}

/** The flags of a call. */
export function flagsOf(options: CallOptions): number {
  const given = options.method ?? method.GET;
  const chosen = typeof given === "string" ? method[given.toUpperCase() as "GET"] : given;
  if (chosen === method.GET) return 0;
  if (chosen === method.SET) return FrameFlag.SET;
  throw new GantryError("INVALID_ARGUMENT", `method must be GET or SET, not ${show(given)}`);
}

/** A request to subscribe or unsubscribe. */
export function subscriptionFrame(type: number, url: string | string[]): Frame {
  if (!Array.isArray(url)) return frame(type, { url: checkUrl(url) });
  // On the wire, an empty list would unsubscribe from everything.
  if (url.length === 0) throw new GantryError("INVALID_ARGUMENT", "the list of URLs is empty");
  return frame(type, { param: JSON.stringify(url.map(checkUrl)) });
}
