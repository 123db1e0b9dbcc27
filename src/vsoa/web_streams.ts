import type { Duplex } from "node:stream";
import { finished } from "node:stream/promises";
import { toError } from "../../actors/errors.ts";

/**
 * A duplex as web streams that hold one chunk each way. `Duplex.toWeb` would count its high-water
 * mark in chunks instead of bytes, and so buffer gigabytes.
 */
export function webStreamsOf(
  duplex: Duplex,
): { readable: ReadableStream<Uint8Array>; writable: WritableStream<Uint8Array> } {
  const chunks = duplex.iterator({ destroyOnReturn: false });
  const giveUp = (reason: unknown): void => void duplex.destroy(toError(reason ?? "cancelled"));
  const readable = new ReadableStream<Uint8Array>({
    async pull(controller): Promise<void> {
      const { done, value } = await chunks.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
    cancel: giveUp,
  }, { highWaterMark: 0 });
  const writable = new WritableStream<Uint8Array>({
    write: (chunk): Promise<void> =>
      new Promise((resolve, reject) => {
        duplex.write(chunk, (error) => error ? reject(duplex.errored ?? error) : resolve());
      }),
    close: (): Promise<void> => finished(duplex.end(), { readable: false }),
    abort: giveUp,
  });
  return { readable, writable };
}
