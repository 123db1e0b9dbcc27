import { type Actor, assign, fromPromise, raise, setup } from "xstate";
import { type Backoff, backoffDelay } from "../backoff.ts";
import { messageOf } from "../errors.ts";
import { loggerFor } from "../log.ts";
import { Outage } from "../outage.ts";
import { stateName, watchedActor } from "../run_actor.ts";
import type { ActorReport } from "../supervisor/tree.ts";
import { type Batch, MAX_BATCH, type Source } from "./source.ts";

const log = loggerFor("recorder");

/** How long an item waits for others to share its transaction, in milliseconds. */
const GATHER = 100;
const RETRY: Backoff = { initial: 250, max: 5_000, jitter: 0.2 };

/** What a recorder is given. */
export interface RecorderOptions<Item> {
  /** What it records into, for messages. */
  target: string;
  source: Source<Item>;
  /** Stores a batch, whole or not at all. */
  store(batch: Batch<Item>): Promise<void>;
  /** How long it goes on storing once it is told to close, in milliseconds. */
  flushFor: number;
}

interface RecorderContext extends RecorderOptions<unknown> {
  outage: Outage;
  /** Once it is told to close: the count of `recorded` at which it has stored all that waited then. */
  goal?: number;
  failures: number;
  recorded: number;
  problem?: string;
}

/** The write that is under way for each source. It can outlast the recorder that began it. */
const writes = new WeakMap<Source<unknown>, Promise<number>>();

/** Stores the oldest batch, or waits for the write that is doing so. It resolves to the count of items. */
function storeOldest({ source, store }: RecorderOptions<unknown>): Promise<number> {
  const write = async (): Promise<number> => {
    if (source.depth === 0) return 0;
    const batch = await source.next();
    if (batch.items.length > 0) await store(batch);
    await source.acknowledge();
    return batch.items.length;
  };
  if (!writes.has(source)) writes.set(source, write().finally(() => writes.delete(source)));
  return writes.get(source)!;
}

const recorderMachine = setup({
  types: {} as {
    input: RecorderOptions<unknown>;
    context: RecorderContext;
    events: { type: "added" } | { type: "close" } | { type: "overdue" };
  },
  actors: {
    store: fromPromise<number, RecorderContext>(({ input }) => storeOldest(input)),
  },
  guards: {
    isClosing: ({ context }) => context.goal !== undefined,
    hasMetGoal: ({ context }) => context.recorded >= (context.goal ?? Infinity),
    hasItems: ({ context }) => context.source.depth > 0,
    hasFullBatch: ({ context }) => context.source.depth >= MAX_BATCH,
  },
  delays: {
    gather: GATHER,
    retry: ({ context }) => backoffDelay(RETRY, context.failures),
    flush: ({ context }) => context.flushFor,
  },
}).createMachine({
  id: "recorder",
  context: ({ input }) => ({
    ...input,
    outage: new Outage(),
    failures: 0,
    recorded: 0,
  }),
  initial: "idle",
  on: {
    close: {
      actions: [
        // What comes later is a successor's. Chasing it would hold up the close until its deadline.
        assign({ goal: ({ context }) => context.goal ?? context.recorded + context.source.depth }),
        raise({ type: "overdue" }, { delay: "flush" }),
      ],
    },
    overdue: ".closed",
  },
  states: {
    idle: {
      always: [
        { guard: "hasMetGoal", target: "closed" },
        { guard: "hasItems", target: "gathering" },
        { guard: "isClosing", target: "closed" },
      ],
      on: { added: "gathering" },
    },
    gathering: {
      always: [{ guard: "isClosing", target: "writing" }, {
        guard: "hasFullBatch",
        target: "writing",
      }],
      after: { gather: "writing" },
      on: { added: { guard: "hasFullBatch", target: "writing" } },
    },
    writing: {
      invoke: {
        src: "store",
        input: ({ context }) => context,
        onDone: {
          target: "idle",
          actions: assign(({ context: { outage, problem, recorded, target }, event }) => {
            if (problem) log.info("Recording to {target} again", { target });
            outage.end();
            return { recorded: recorded + event.output, failures: 0, problem: undefined };
          }),
        },
        onError: [{ guard: "isClosing", target: "closed" }, {
          target: "backingOff",
          actions: assign(({ context: { outage, failures, target }, event }) => {
            const reason = messageOf(event.error);
            if (outage.isNews(reason)) {
              log.warn("Cannot record to {target}: {reason}", { target, reason });
            }
            return { problem: reason, failures: failures + 1 };
          }),
        }],
      },
    },
    backingOff: { always: { guard: "isClosing", target: "writing" }, after: { retry: "writing" } },
    closed: { type: "final" },
  },
});

/** The handle on a recorder, which drains a source in batches and retries for ever. */
export class Recorder<Item> implements AsyncDisposable {
  readonly #actor: Actor<typeof recorderMachine>;
  readonly #ended = Promise.withResolvers<void>();

  constructor(options: RecorderOptions<Item>, onCrash: (error: Error) => void) {
    options.source.onAdded = (): void => this.#actor.send({ type: "added" });
    this.#actor = watchedActor(recorderMachine, options, (crash) => {
      options.source.onAdded = undefined;
      this.#ended.resolve();
      if (crash) onCrash(crash);
    }).start();
  }

  report(): ActorReport {
    const { value, context: { source, problem, recorded } } = this.#actor.getSnapshot();
    return {
      state: stateName(value),
      ...(problem && { problem }),
      counters: { recorded },
      queues: { rows: source.report() },
    };
  }

  /** How many of the items that waited when it was told to close have not been stored. */
  get unstored(): number {
    const { goal = Infinity, recorded, source } = this.#actor.getSnapshot().context;
    return Math.max(Math.min(goal - recorded, source.depth), 0);
  }

  /** Stores what waits now, until the first failure or the end of `flushFor`. */
  close(): Promise<void> {
    if (this.#actor.getSnapshot().status === "active") this.#actor.send({ type: "close" });
    return this.#ended.promise;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
