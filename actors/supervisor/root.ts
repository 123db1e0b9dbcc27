import { Child } from "./child.ts";
import type { SupervisorSpec } from "./spec.ts";
import { type Supervisor, supervisor } from "./supervisor.ts";
import type { ActorNode } from "./tree.ts";

/** A running supervision tree. */
export interface System extends AsyncDisposable {
  /** Resolves when everything has stopped: with the error, if the root supervisor gave up. */
  readonly closed: Promise<Error | undefined>;
  /** The tree as it is now: states, restarts, last errors and queue depths. */
  inspect(): ActorNode;
  /** Stops every child, last first. It never rejects, and can be called again. */
  close(): Promise<void>;
}

/** The root of a supervision tree, which can be inspected while it still starts. */
export class RootSystem implements System {
  readonly supervisor: Supervisor;

  readonly #root: Child;
  readonly #closed = Promise.withResolvers<Error | undefined>();
  #failure: Error | undefined;

  readonly closed: Promise<Error | undefined> = this.#closed.promise;

  constructor(spec: SupervisorSpec) {
    this.supervisor = supervisor({ shutdown: 30_000, ...spec });
    this.#root = new Child(this.supervisor, (error) => {
      this.#failure = error;
      this.close();
    });
  }

  /** Starts the tree. If that fails, it stops what had started and throws the child's error. */
  async start(): Promise<void> {
    await this.#root.start();
    if (this.#failure) throw await this.closed;
  }

  inspect(): ActorNode {
    return this.#root.inspect();
  }

  async close(): Promise<void> {
    await this.#root.stop();
    this.#closed.resolve(this.#failure);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

/**
 * Starts a supervision tree, and resolves when every child is up. Stopping the whole tree may take
 * `spec.shutdown` milliseconds, 30 s by default.
 *
 * @throws The error of the first child that fails to start, once the others have been stopped.
 */
export async function startSystem(spec: SupervisorSpec): Promise<System> {
  const system = new RootSystem(spec);
  await system.start();
  return system;
}
