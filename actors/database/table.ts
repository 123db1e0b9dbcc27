import { type Actor, fromPromise, setup } from "xstate";
import { GantryError, toError } from "../errors.ts";
import type { RowOperation } from "../messages.ts";
import { stateName, watchedActor } from "../run_actor.ts";
import type { ActorReport } from "../supervisor/tree.ts";

/** The most operations that may wait for one table. */
export const MAX_QUEUED_OPERATIONS = 10_000;

/** One table of some database. */
export interface TableStore {
  /** Carries out an operation in one transaction, and resolves once it is durable. */
  apply(operation: RowOperation): Promise<void>;
}

interface Job extends PromiseWithResolvers<void> {
  operation: RowOperation;
}

interface TableContext {
  store: TableStore;
  /** The first is under way. */
  jobs: Job[];
}

const tableMachine = setup({
  types: {} as { input: TableContext; context: TableContext; events: { type: "queued" } },
  actors: {
    apply: fromPromise<void, TableContext>(async ({ input }) => {
      await input.store.apply(input.jobs[0].operation);
    }),
  },
}).createMachine({
  id: "table",
  context: ({ input }) => input,
  initial: "idle",
  states: {
    idle: {
      always: { guard: ({ context }) => context.jobs.length > 0, target: "writing" },
      on: { queued: "writing" },
    },
    writing: {
      invoke: {
        src: "apply",
        input: ({ context }) => context,
        onDone: { target: "idle", actions: ({ context }) => context.jobs.shift()!.resolve() },
        onError: {
          target: "idle",
          actions: ({ context, event }) => context.jobs.shift()!.reject(toError(event.error)),
        },
      },
    },
  },
});

/** The handle on a table's actor, which applies operations in the order in which they came. */
export class Table implements AsyncDisposable {
  readonly #name: string;
  readonly #jobs: Job[] = [];
  readonly #actor: Actor<typeof tableMachine>;
  #open = true;
  #overflows = 0;

  constructor(name: string, store: TableStore, onCrash: (error: Error) => void) {
    this.#name = name;
    this.#actor = watchedActor(tableMachine, { store, jobs: this.#jobs }, (crash) => {
      this.#open = false;
      for (const job of this.#jobs.splice(0)) job.reject(crash);
      if (crash) onCrash(crash);
    }).start();
  }

  /** Resolves once the operation is durable. One that fails harms no other. */
  async apply(operation: RowOperation): Promise<void> {
    if (!this.#open) throw new GantryError("CLOSED", `the table ${this.#name} is closed`);
    if (this.#jobs.length >= MAX_QUEUED_OPERATIONS) {
      this.#overflows++;
      throw new GantryError(
        "BUSY",
        `${MAX_QUEUED_OPERATIONS} operations wait for ${this.#name} already`,
      );
    }
    const job = { operation, ...Promise.withResolvers<void>() };
    this.#jobs.push(job);
    this.#actor.send({ type: "queued" });
    await job.promise;
  }

  report(): ActorReport {
    const operations = {
      depth: this.#jobs.length,
      limit: MAX_QUEUED_OPERATIONS,
      overflows: this.#overflows,
    };
    return { state: stateName(this.#actor.getSnapshot().value), queues: { operations } };
  }

  /** Takes no more operations, and finishes those that it has. */
  async close(): Promise<void> {
    this.#open = false;
    await Promise.allSettled(this.#jobs.map((job) => job.promise));
    this.#actor.stop();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
