import type { Rights } from "../access/users.ts";
import type { Caller, TagHub } from "../tag_hub.ts";

/** What VRPC callers reach the gateway's tags through. */
export interface TagAccess {
  hub: TagHub;
  rights: Rights;
  /** Who is making the call that is under way. */
  caller(): Caller;
}
