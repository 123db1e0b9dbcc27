import type { ChildSpec } from "../../actors/supervisor/spec.ts";

/** The branches of a gateway's tree, in starting order. */
export const GROUPS = [
  "databases",
  "recorders",
  "retention",
  "listeners",
  "proxy",
  "plcs",
  "services",
] as const;

/** One child of a gateway's tree. */
export interface Part {
  group: typeof GROUPS[number];
  spec: ChildSpec;
  /** All that it was made from. A reload starts it again only if this has changed. */
  settings: unknown;
}
