import { type Actor, setup } from "xstate";
import { GantryError } from "../errors.ts";
import type { RowOperation } from "../messages.ts";
import { stateName, watchedActor } from "../run_actor.ts";
import type { ActorReport } from "../supervisor/tree.ts";
import { Traffic } from "./traffic.ts";

/** The most operations that may wait for one table. */
export const MAX_QUEUED_OPERATIONS = 100_000;

/** One table of some database. */
export interface TableStore {
  /** Carries out an operation in one transaction, and resolves once it is durable. */
  apply(operation: RowOperation): Promise<unknown>;
}

interface TableContext {
  store: TableStore;
  traffic: Traffic;
}

const tableMachine = setup({
  types: {} as {
    input: TableContext;
    context: TableContext;
    events: { type: "queued" } | { type: "finished" } | { type: "close" };
  },
  actions: {
    startJobs: ({ context: { store, traffic }, self }) => {
      for (let job; (job = traffic.take());) {
        const started = job;
        const finished = (): void => {
          traffic.finish(started);
          self.send({ type: "finished" });
        };
        Promise.try(() => store.apply(started.operation)).finally(finished).then(
          started.resolve,
          started.reject,
        );
      }
    },
  },
  guards: { isDrained: ({ context }) => context.traffic.all.size === 0 },
}).createMachine({
  id: "table",
  context: ({ input }) => input,
  initial: "idle",
  states: {
    idle: { on: { queued: { target: "writing", actions: "startJobs" }, close: "closed" } },
    writing: {
      on: {
        queued: { actions: "startJobs" },
        finished: [{ guard: "isDrained", target: "idle" }, { actions: "startJobs" }],
        close: "draining",
      },
    },
    draining: {
      on: { finished: [{ guard: "isDrained", target: "closed" }, { actions: "startJobs" }] },
    },
    closed: { type: "final" },
  },
});

/** The handle on a table's actor. Writes to different rows do not wait for each other. */
export class Table implements AsyncDisposable {
  readonly #name: string;
  readonly #traffic = new Traffic();
  readonly #actor: Actor<typeof tableMachine>;
  readonly #ended = Promise.withResolvers<void>();
  #open = true;
  #overflows = 0;

  constructor(name: string, store: TableStore, onCrash: (error: Error) => void) {
    this.#name = name;
    this.#actor = watchedActor(tableMachine, { store, traffic: this.#traffic }, (crash) => {
      this.#open = false;
      for (const job of this.#traffic.all) job.reject(crash);
      this.#ended.resolve();
      if (crash) onCrash(crash);
    }).start();
  }

  /** Resolves once the operation is durable. One that fails harms no other. `row` names its one row. */
  async apply(operation: RowOperation, row?: string): Promise<unknown> {
    if (!this.#open) throw new GantryError("CLOSED", `the table ${this.#name} is closed`);
    if (this.#traffic.all.size >= MAX_QUEUED_OPERATIONS) {
      this.#overflows++;
      throw new GantryError(
        "BUSY",
        `${MAX_QUEUED_OPERATIONS} operations wait for ${this.#name} already`,
      );
    }
    const job = { operation, row, ...Promise.withResolvers() };
    this.#traffic.add(job);
    this.#actor.send({ type: "queued" });
    return await job.promise;
  }

  report(): ActorReport {
    const operations = {
      depth: this.#traffic.all.size,
      limit: MAX_QUEUED_OPERATIONS,
      overflows: this.#overflows,
    };
    return { state: stateName(this.#actor.getSnapshot().value), queues: { operations } };
  }

  /** Takes no more operations, and finishes those that it has. */
  close(): Promise<void> {
    if (this.#open) this.#actor.send({ type: "close" });
    this.#open = false;
    return this.#ended.promise;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
