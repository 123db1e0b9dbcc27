import type { Channel } from "./cip.ts";
import type { TextEncoding } from "./decode.ts";
import type { Catalogue } from "./discovery.ts";
import type { ProgramWatch } from "./program_watch.ts";

/** A connected controller whose tags are known: what reads and writes work on. */
export interface Controller {
  readonly channel: Channel;
  readonly catalogue: Catalogue;
  readonly watch: ProgramWatch;
  readonly encoding: TextEncoding;
  /** Whether it takes several requests in one packet. */
  readonly canGroup: boolean;
  /** When discovery or a read last listed its tags, by `performance.now()`. */
  listedAt: number;
}
