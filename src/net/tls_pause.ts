import type { Socket } from "./tcp.ts";

interface Reader {
  readStart(): number;
  readStop(): number;
}

/**
 * Makes `pause` of a TLS socket hold its peer back. Deno 2.9 pauses only the decrypted side: it goes
 * on reading from TCP into a buffer without a limit, and can lose the `end`. This pauses the TCP side
 * in its place. Any other socket is left as it is.
 */
export function pauseBelowTls(socket: Socket): void {
  const handle = (socket as { _handle?: Reader & { _nativeTcpHandle?: Reader } })._handle;
  const tcp = handle?._nativeTcpHandle;
  if (!handle || !tcp) return;
  const { readStart } = handle;
  let isStopped = false;
  handle.readStop = (): number => {
    isStopped = true;
    return tcp.readStop();
  };
  handle.readStart = (): number => {
    if (!isStopped) return readStart.call(handle);
    isStopped = false;
    return tcp.readStart();
  };
}
