import { checkRange, type GantryError, MAX_DELAY } from "../../actors/errors.ts";
import { code } from "../../actors/vsoa/status.ts";
import type { ReceivedPayload } from "./payload.ts";
import type { RemoteClient } from "./remote_client.ts";
import type { Request } from "./server.ts";
import { checkFunction } from "./user_code.ts";
import { WorkQueue } from "./work_queue.ts";

/** Handles the calls to a URL. It counts as running until its promise settles. */
export type CallHandler = (
  cli: RemoteClient,
  request: Request,
  payload: ReceivedPayload,
) => unknown;

/** The limits of a handler's queue. */
export interface HandlerOptions {
  /** How many calls may wait. More get status `NO_MEMORY`. Default: 1,000. */
  maxQueued?: number;
  /** A call that has waited longer, in milliseconds, gets `NO_RESPONDING`. Default: 60,000. */
  maxWait?: number;
}

/** A handler that takes one call at a time, in the order of their arrival. */
export function serial(handler: CallHandler, options: HandlerOptions = {}): CallHandler {
  return parallel(handler, { ...options, concurrency: 1 });
}

/** A handler that takes up to `concurrency` calls at a time. Default: 8. */
export function parallel(
  handler: CallHandler,
  { concurrency = 8, maxQueued = 1000, maxWait }: HandlerOptions & { concurrency?: number } = {},
): CallHandler {
  return queued(new WorkQueue({ concurrency, maxQueued }), handler, { maxWait });
}

/** A handler that runs on `queue`, which other handlers and jobs can share. */
export function queued(
  queue: WorkQueue,
  handler: CallHandler,
  { maxWait = 60_000 }: Pick<HandlerOptions, "maxWait"> = {},
): CallHandler {
  checkFunction("a handler", handler);
  checkRange("maxWait", maxWait, 1, MAX_DELAY);
  return async (cli, request, payload) => {
    const arrived = performance.now();
    const refuse = (status: number, reason: string): void =>
      cli.reply(status, request.seqno, { param: { error: `the call was not run: ${reason}` } });
    let started = false;
    try {
      await queue.add(() => {
        started = true;
        // Its caller has given up by now, and a late write is a wrong write.
        const late = performance.now() - arrived > maxWait;
        if (late) return refuse(code.NO_RESPONDING, `it waited more than ${maxWait} ms`);
        return handler(cli, request, payload);
      });
    } catch (error) {
      if (started) throw error;
      if ((error as GantryError).code === "QUEUE_FULL") refuse(code.NO_MEMORY, "the queue is full");
      else refuse(code.NO_RESPONDING, "the queue is closed");
    }
  };
}
