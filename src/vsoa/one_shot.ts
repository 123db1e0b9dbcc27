import { checkRange, GantryError, MAX_DELAY, show } from "../../actors/errors.ts";
import type { TlsOptions } from "../net/tls.ts";
import { type CallOptions, Client, type ClientOptions, type Reply } from "./client.ts";
import type { Payload } from "./payload.ts";

const TIMEOUT = 60_000;

/** The options of {@link fetch}: those of its client and those of its call. */
export interface FetchOptions extends ClientOptions, CallOptions {
  /** Connects with TLS. */
  tlsOpt?: TlsOptions;
}

/** What {@link fetch} gives. */
export interface FetchResult extends Reply {
  /** What the server said of itself. */
  info: unknown;
}

/**
 * Connects, makes one call and disconnects. The options and the payload can each be left out.
 *
 * @param url `vsoa://host:port/path`, or `vsoa://name/path` to look the server up.
 * @param timeout For logging in and the call together, in milliseconds. Default: 60,000.
 * @example
 * ```ts ignore
 * const { payload } = await fetch("vsoa://127.0.0.1:3001/tags/press", { passwd: "secret" });
 * ```
 */
export async function fetch(
  url: string,
  options?: FetchOptions | number,
  payload?: Payload | number,
  timeout?: number,
): Promise<FetchResult> {
  if (typeof options === "number") return await fetch(url, undefined, undefined, options);
  if (typeof payload === "number") return await fetch(url, options, undefined, payload);
  // Not `URL`: it would escape the path and resolve its dots, and VSOA matches it letter by letter.
  const [, server, path] = /^(vsoa:\/\/[^/]+)(\/.*)$/is.exec(url) ?? [];
  if (!path) {
    const message = `${show(url)} is not of the form vsoa://host:port/path or vsoa://name/path`;
    throw new GantryError("INVALID_ARGUMENT", message);
  }
  const patience = checkRange("timeout", timeout ?? TIMEOUT, 1, MAX_DELAY);
  const deadline = performance.now() + patience;
  const signal = options?.signal;
  signal?.throwIfAborted();
  await using client = new Client(options ?? {});
  const abort = (): void => void client.close();
  signal?.addEventListener("abort", abort);
  try {
    const info = await client.connect(server, undefined, options?.tlsOpt, patience);
    const left = Math.max(1, Math.ceil(deadline - performance.now()));
    return { ...await client.fetch(path, options, payload, left), info };
  } catch (error) {
    signal?.throwIfAborted();
    throw error;
  } finally {
    signal?.removeEventListener("abort", abort);
  }
}
