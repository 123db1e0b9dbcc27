import { isDeepStrictEqual } from "node:util";
import type { ChildSpec } from "../../actors/supervisor/spec.ts";
import type { ActorNode } from "../../actors/supervisor/tree.ts";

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

/**
 * What a reload has to stop and to start, each in its order. Parts are keyed by their path in `tree`.
 * One that has failed for good is started again, even if its settings are the same.
 */
export function changesBetween(
  old: ReadonlyMap<string, Part>,
  fresh: ReadonlyMap<string, Part>,
  tree: ActorNode,
): { changed: string[]; leaving: Part[]; coming: Part[] } {
  const failed = tree.children!.flatMap(({ id: group, children = [] }) =>
    children
      .filter(({ status, lastError }) => lastError && (status === "parked" || status === "stopped"))
      .map(({ id }) => `${group}/${id}`)
  );
  const stays = (key: string): boolean =>
    old.has(key) && fresh.has(key) && !failed.includes(key) &&
    isDeepStrictEqual(old.get(key)!.settings, fresh.get(key)!.settings);
  const keys = [...new Set([...old.keys(), ...fresh.keys()])];
  // A service holds on to the databases that it was given, and those are about to be closed.
  const swapsDatabase = keys.some((key) => key.startsWith("databases/") && !stays(key));
  const changed = keys.filter((key) =>
    !stays(key) || (swapsDatabase && key.startsWith("services/"))
  );
  const inOrder = (parts: ReadonlyMap<string, Part>): Part[] =>
    changed
      .flatMap((key) => parts.get(key) ?? [])
      .sort((a, b) => GROUPS.indexOf(a.group) - GROUPS.indexOf(b.group));
  return { changed, leaving: inOrder(old).reverse(), coming: inOrder(fresh) };
}
