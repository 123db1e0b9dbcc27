import { connect, type ConnectFlags, splitUrl } from "./connect.ts";
import { payloadJson, printJson } from "./output.ts";
import { stopSignal } from "./signals.ts";

/** `gantry sub`: prints each message, until `count` have come, a signal, or the loss of the server. */
export async function sub(
  url: string,
  more: string[],
  flags: ConnectFlags & { count?: number },
): Promise<void> {
  const { server, path } = splitUrl(url);
  await using client = await connect(server, flags);
  using stop = stopSignal();
  const { promise: ended, resolve, reject } = Promise.withResolvers<void>();
  let left = flags.count ?? Infinity;
  client.on("error", reject);
  client.on("message", (url, payload) => {
    if (left-- > 0) printJson({ url, ...payloadJson(payload) });
    if (left === 0) resolve();
  });
  const paths = more.length > 0 ? [path, ...more] : path;
  client.subscribe(paths, undefined, flags.timeout).catch(reject);
  await Promise.race([ended, stop.received]);
}
