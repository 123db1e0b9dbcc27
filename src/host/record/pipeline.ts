import type { Backlog } from "../../../actors/database/backlog.ts";
import { Recorder } from "../../../actors/database/recorder.ts";
import { type Batch, MAX_BATCH } from "../../../actors/database/source.ts";
import { loggerFor } from "../../../actors/log.ts";
import type { ChildScope } from "../../../actors/supervisor/spec.ts";
import type { ActorReport } from "../../../actors/supervisor/tree.ts";
import { Spool } from "../../spool/spool.ts";
import type { Kind } from "./kinds.ts";

const log = loggerFor("recorder");

/** How long what is in memory has to reach the disk when the gateway stops, in milliseconds. */
const FLUSH = 10_000;
/** How long the spool goes on draining then. The rest waits for the next start. */
const LAST_DRAIN = 2_000;

/**
 * The most rows in one commit to a file that has fallen behind. A commit rewrites a page of the index
 * for each tag in it, so five polls together cost about as much as two do apart.
 */
const LOCAL_BATCH = 5 * MAX_BATCH;

/** The time that a pipeline needs to stop. */
export const PIPELINE_SHUTDOWN = FLUSH + LAST_DRAIN + 2_000;

/** The way from a backlog to one target. */
export interface Pipeline<Item> {
  target: string;
  kind: Kind<Item>;
  backlog: Backlog<Item>;
  /** For a target across a network. One on the gateway's own disk needs none. */
  spool: { folder: string; limit: number } | undefined;
  deliver(batch: Batch<Item>): Promise<void>;
}

/** Runs a pipeline within `scope`, and returns the function that reports on it. */
export async function runPipeline<Item>(
  scope: ChildScope,
  pipeline: Pipeline<Item>,
): Promise<() => ActorReport> {
  const { target, kind, backlog, deliver } = pipeline;
  const drain = (store: typeof deliver): Recorder<Item> => {
    const recorder = new Recorder({ target, source: backlog, store, flushFor: FLUSH }, scope.fail);
    scope.defer(() => {
      const count = recorder.unstored;
      if (count > 0) log.error("{count} rows for {target} could not be stored", { count, target });
    });
    return scope.use(recorder);
  };
  backlog.batchSize = pipeline.spool ? MAX_BATCH : LOCAL_BATCH;
  if (!pipeline.spool) {
    const recorder = drain(deliver);
    return () => recorder.report();
  }

  const spool = scope.use(await Spool.open(pipeline.spool.folder, pipeline.spool.limit));
  if (spool.depth > 0) {
    log.info("{count} rows for {target} wait in the spool", { count: spool.depth, target });
  }
  const forward = ({ items, origin }: Batch<unknown>): Promise<void> =>
    deliver({ items: items.map(kind.unpack), origin });
  const forwarder = scope.use(
    new Recorder({ target, source: spool, store: forward, flushFor: LAST_DRAIN }, scope.fail),
  );
  const { pack, isExpendable } = kind;
  drain(({ items }) =>
    spool.append(items.map(pack), isExpendable && ((index) => isExpendable(items[index])))
  );
  return () => {
    const { problem = spool.problem, counters, ...report } = forwarder.report();
    return {
      ...report,
      ...(problem && { problem }),
      counters: { ...counters, spoolBytes: spool.size, spoolLimit: spool.limit },
      queues: { rows: backlog.report(), spool: spool.report() },
    };
  };
}
