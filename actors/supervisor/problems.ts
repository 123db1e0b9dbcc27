import type { ActorNode } from "./tree.ts";

/** Something that is wrong now. */
export interface Problem {
  /** The path of its actor, such as `plcs/press`. */
  actor: string;
  text: string;
}

/** Every node below `root`, parents first, each with its path. */
export function* walk(root: ActorNode, above = ""): Generator<[path: string, node: ActorNode]> {
  for (const node of root.children ?? []) {
    yield [above + node.id, node];
    yield* walk(node, `${above}${node.id}/`);
  }
}

/** What is wrong with one node, if anything is. */
export function problemOf(
  { status, state, problem, lastError, counters }: ActorNode,
): string | undefined {
  const crash = lastError ? `: ${lastError.message}` : "";
  if (status === "parked") return `parked, since it keeps crashing${crash}`;
  if (status === "waiting") return `about to start again${crash}`;
  if (status === "stopped") return lastError && `stopped${crash}`;
  if (status !== "running") return status;
  if (problem) return problem;
  if (state === "connecting") return "still connecting";
  return counters?.badTags
    ? `${counters.badTags} of ${counters.tags} tags cannot be read`
    : undefined;
}

/** All that is wrong in a tree. */
export function problemsIn(root: ActorNode): Problem[] {
  return [...walk(root)].flatMap(([actor, node]) => {
    const text = problemOf(node);
    return text ? [{ actor, text }] : [];
  });
}
