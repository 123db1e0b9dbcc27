import { GantryError } from "../errors.ts";
import type { TagValue } from "../messages.ts";

/** The kinds of {@link PlcError}. */
export type PlcErrorCode =
  /** An address cannot be understood. */
  | "INVALID_ADDRESS"
  /** No tag has that name. */
  | "UNKNOWN_TAG"
  /** The tag may not be written. Nothing was sent. */
  | "READ_ONLY"
  /** The value is of the wrong type, or out of range. Nothing was written. */
  | "INVALID_VALUE"
  /** The PLC cannot be reached. Nothing was sent. */
  | "NOT_CONNECTED"
  /** Too many writes are waiting, or this one waited too long. Nothing was sent. */
  | "BUSY"
  /** The PLC answered, and said no. */
  | "REFUSED"
  /** The link failed. */
  | "LINK_LOST"
  /** The link failed in mid-write: the PLC may or may not have the value. */
  | "OUTCOME_UNKNOWN";

/** A failure to read from or write to a PLC. */
export class PlcError extends GantryError<PlcErrorCode> {}

/** Why one tag could not be read, while the link itself is sound. */
export class TagFault {
  constructor(readonly reason: string) {}
}

/** The outcome of reading one tag. */
export type Reading = TagValue | TagFault;

/** One value for one tag. */
export interface TagWrite {
  tag: string;
  value: unknown;
  /** What to write instead if the tag holds integers. Only scaling sets it: nothing else is rounded. */
  whole?: unknown;
}

/** One connection to a PLC. It is given one request at a time, and never reconnects or retries. */
export interface PlcLink {
  /** Resolves when the PLC is ready for requests. */
  readonly ready: Promise<void>;
  /**
   * Reads `tags`, and gives the readings in the same order. It rejects only if the link has failed.
   * The driver may keep its plan for as long as it is given the very same array.
   */
  read(tags: readonly string[]): Promise<Reading[]>;
  /**
   * Writes in order. A {@link PlcError} other than `LINK_LOST` and `OUTCOME_UNKNOWN` means that the
   * outcome is known and the link is still sound.
   */
  write(writes: readonly TagWrite[]): Promise<void>;
  /** Makes the cheapest request there is, to keep an idle link alive and to see that it is. */
  ping(): Promise<void>;
  /** Releases the socket and every timer, and rejects what is pending. */
  close(): void;
}

/** One family of PLC, set up for one PLC and its tags. */
export interface PlcDriver<Link extends PlcLink = PlcLink> {
  /** Throws a {@link PlcError} if the write can be seen to be wrong without asking the PLC. */
  check(write: TagWrite): void;
  /**
   * Begins to connect. `onLost` is called at most once, and never after `close`. A driver that needs
   * many requests to get ready calls `onProgress` after each, which gives it a new deadline.
   */
  open(onLost: (error: Error) => void, onProgress?: () => void): Link;
}
