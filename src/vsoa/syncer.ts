import { Buffer } from "node:buffer";
import { GantryError, show } from "../../actors/errors.ts";
import { code } from "../../actors/vsoa/status.ts";
import { MAX_PACKET } from "./codec.ts";

type Tree = Record<string, unknown>;

/** Room for the header and padding of the publish that follows a change. */
const OVERHEAD = 24;

/** Throws unless `target` is something that a syncer can keep. */
export function checkTarget(target: unknown): void {
  if (isTree(target)) return;
  throw new GantryError("INVALID_ARGUMENT", `the target must be an object, not ${show(target)}`);
}

/** Merges what a client set into `target`, wholly or not at all, and returns the status. */
export function mergeParam(target: object, param: unknown, url: string): number {
  if (!isSameShape(target, param)) return code.ARGUMENTS;
  // A target that outgrew a packet could never be read again.
  const trial = merge(JSON.parse(JSON.stringify(target)), param as Tree);
  if (Buffer.byteLength(url + JSON.stringify(trial)) + OVERHEAD > MAX_PACKET) return code.NO_MEMORY;
  merge(target as Tree, param as Tree);
  return code.SUCCESS;
}

function merge(target: Tree, source: Tree): Tree {
  for (const [key, value] of Object.entries(source)) {
    if (key === "__proto__") continue;
    if (!isTree(value)) {
      target[key] = value;
      continue;
    }
    // What is inherited is shared with other objects, and is never merged into.
    const own = Object.hasOwn(target, key) ? target[key] : undefined;
    const empty = Array.isArray(value) ? [] : {};
    target[key] = merge((isSameShape(own, value) ? own : empty) as Tree, value);
  }
  return target;
}

function isTree(value: unknown): value is Tree {
  return typeof value === "object" && value !== null;
}

function isSameShape(one: unknown, other: unknown): boolean {
  return isTree(one) && isTree(other) && Array.isArray(one) === Array.isArray(other);
}
