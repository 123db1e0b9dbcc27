import { clearImmediate, setImmediate } from "node:timers";
import type { TLSSocket } from "node:tls";
import type { Socket } from "./tcp.ts";

interface Handle {
  readStart(): number;
  readStop(): number;
}

/**
 * Makes it safe to pause `socket`. Deno 2.9 never emits the `end` of a TLS socket that stops reading
 * from within the read that brought the last bytes. So this puts each stop off until that read is over.
 */
export function keepEndWhenPaused(socket: Socket): void {
  const handle = (socket as unknown as { _handle?: Partial<Handle> })._handle;
  if (!(socket as TLSSocket).encrypted || !handle?.readStart || !handle.readStop) return;
  const { readStart, readStop } = handle;
  let stopping: ReturnType<typeof setImmediate> | undefined;
  handle.readStop = (): number => {
    stopping ??= setImmediate(() => {
      stopping = undefined;
      if (!socket.destroyed) readStop.call(handle);
    });
    return 0;
  };
  handle.readStart = (): number => {
    if (!stopping) return readStart.call(handle);
    clearImmediate(stopping);
    stopping = undefined;
    return 0;
  };
}
