import type { QueueReport } from "../supervisor/tree.ts";

/** How many items fill a batch. */
export const MAX_BATCH = 10_000;

/** Items to be stored together. */
export interface Batch<Item> {
  items: readonly Item[];
  /** Numbers them, so that what is delivered twice can be known. The first is `first`, and so on. */
  origin?: { stream: string; first: number };
}

/** A queue that a recorder drains. */
export interface Source<Item> {
  readonly depth: number;
  /** Called when items have been added. */
  onAdded: (() => void) | undefined;
  /** The oldest items. They stay in the queue until {@link acknowledge}. */
  next(): Batch<Item> | Promise<Batch<Item>>;
  /** Forgets the batch that was last handed out, which has been stored. */
  acknowledge(): void | Promise<void>;
  report(): QueueReport;
}
