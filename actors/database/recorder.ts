import { type Actor, assign, fromPromise, setup } from "xstate";
import { type Backoff, backoffDelay } from "../backoff.ts";
import { messageOf } from "../errors.ts";
import { loggerFor } from "../log.ts";
import type { TagUpdate } from "../messages.ts";
import { stateName, watchedActor } from "../run_actor.ts";
import type { ActorReport } from "../supervisor/tree.ts";
import { type Backlog, MAX_BATCH } from "./backlog.ts";

const log = loggerFor("recorder");

/** How long a sample waits for others to share its transaction, in milliseconds. */
const GATHER = 100;
const RETRY: Backoff = { initial: 250, max: 5_000, jitter: 0.2 };

/** What a recorder is given. */
export interface RecorderOptions {
  /** What it records into, for messages. */
  target: string;
  backlog: Backlog;
  /** Stores a batch, whole or not at all. */
  store(batch: readonly TagUpdate[]): Promise<void>;
}

interface RecorderContext extends RecorderOptions {
  closing: boolean;
  failures: number;
  recorded: number;
  problem?: string;
}

const recorderMachine = setup({
  types: {} as {
    input: RecorderOptions;
    context: RecorderContext;
    events: { type: "added" } | { type: "close" };
  },
  actors: {
    store: fromPromise<number, RecorderContext>(async ({ input }) => {
      const batch = input.backlog.next();
      await input.store(batch);
      input.backlog.acknowledge();
      return batch.length;
    }),
  },
  guards: {
    isClosing: ({ context }) => context.closing,
    hasSamples: ({ context }) => context.backlog.depth > 0,
    hasFullBatch: ({ context }) => context.backlog.depth >= MAX_BATCH,
  },
  delays: { gather: GATHER, retry: ({ context }) => backoffDelay(RETRY, context.failures) },
}).createMachine({
  id: "recorder",
  context: ({ input }) => ({ ...input, closing: false, failures: 0, recorded: 0 }),
  initial: "idle",
  on: { close: { actions: assign({ closing: true }) } },
  states: {
    idle: {
      always: [{ guard: "hasSamples", target: "gathering" }, {
        guard: "isClosing",
        target: "closed",
      }],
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
          actions: assign(({ context: { problem, recorded, target }, event }) => {
            if (problem) log.info("Recording to {target} again", { target });
            return { recorded: recorded + event.output, failures: 0, problem: undefined };
          }),
        },
        onError: [{
          guard: "isClosing",
          target: "closed",
          actions: ({ context: { backlog, target }, event }) => {
            const reason = messageOf(event.error);
            log.error("Stopping with {count} samples not in {target}: {reason}", {
              count: backlog.depth,
              target,
              reason,
            });
          },
        }, {
          target: "backingOff",
          actions: assign(({ context: { problem, failures, target }, event }) => {
            const reason = messageOf(event.error);
            if (reason !== problem) {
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

/** The handle on a recorder, which drains a backlog in batches and retries for ever. */
export class Recorder implements AsyncDisposable {
  readonly #actor: Actor<typeof recorderMachine>;
  readonly #ended = Promise.withResolvers<void>();

  constructor(options: RecorderOptions, onCrash: (error: Error) => void) {
    options.backlog.onAdded = (): void => this.#actor.send({ type: "added" });
    this.#actor = watchedActor(recorderMachine, options, (crash) => {
      options.backlog.onAdded = undefined;
      this.#ended.resolve();
      if (crash) onCrash(crash);
    }).start();
  }

  report(): ActorReport {
    const { value, context: { backlog, problem, recorded } } = this.#actor.getSnapshot();
    return {
      state: stateName(value),
      ...(problem && { problem }),
      counters: { recorded },
      queues: { samples: backlog.report() },
    };
  }

  /** Stores all that waits, and gives up at the first failure. */
  close(): Promise<void> {
    if (this.#actor.getSnapshot().status === "active") this.#actor.send({ type: "close" });
    return this.#ended.promise;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
