import { GantryError, show } from "../../actors/errors.ts";

/** The version of the protocol, which every message carries as `v`. */
export const VERSION = 3;
/** The most bytes in one message. */
const MAX_MESSAGE = 4 * 1024 * 1024;
/** How deeply the JSON of one message may nest. */
const MAX_DEPTH = 64;
const MAX_NAME = 200;
const MAX_TOPIC = 1_024;
const MAX_LEVELS = 32;
/** As in `domain/agent/class/instance/function`. */
const REQUEST_LEVELS = 5;

/** Begins a result that stands for a promise. */
export const PROMISE = "__p__";
/** Begins an argument that stands for a callback. */
export const CALLBACK = "__f__";
/** Begins an argument that stands for a listener. The topic of its events follows. */
export const EVENT = "__e__";

/** Takes the place of the instance in the topic of a static request. */
export const STATIC = "__static__";
/** The last levels of the topics that tell who is there. */
export const AGENT_INFO = "__agentInfo__";
export const CLASS_INFO = "__classInfo__";
export const CLASS_INFO_CONCISE = "__classInfoConcise__";
export const CLIENT_INFO = "__clientInfo__";
/** The static functions of the life cycle. */
export const CREATE_SHARED = "__createShared__";
export const CREATE_ISOLATED = "__createIsolated__";
export const DELETE = "__delete__";
export const CALL_ALL = "__callAll__";

/** The functions of an emitter that take a listener off. */
export const REMOVERS = ["off", "removeListener"];

const INFO_LEVELS = [AGENT_INFO, CLASS_INFO, CLASS_INFO_CONCISE, CLIENT_INFO];
// A broker hangs up on a client that publishes to a topic with any of these.
const NOT_IN_TOPICS = /[+#\p{Cc}\p{Cs}\p{Noncharacter_Code_Point}]/u;

/** Returns `name` if it can be one level of a topic, and throws an error about `what` if not. */
export function checkName(what: string, name: unknown): string {
  if (
    typeof name === "string" && name.length > 0 && name.length <= MAX_NAME &&
    !NOT_IN_TOPICS.test(name) && !/[/*]|^\$|^__\w+__/.test(name)
  ) return name;
  throw new GantryError(
    "INVALID_NAME",
    `${what} must be 1 to ${MAX_NAME} printable characters without + / # *, ` +
      `and not begin with $ or __word__; ${show(name)} is not`,
  );
}

/** Whether an argument is a string that stands for a callback or a listener. */
export function standsForFunction(arg: unknown): arg is string {
  return typeof arg === "string" && (arg.startsWith(CALLBACK) || arg.startsWith(EVENT));
}

/** Whether an agent may publish a caller's data there: in its domain, and no request or info topic. */
export function isReplyTopic(domain: string, topic: unknown): topic is string {
  if (typeof topic !== "string" || topic.length > MAX_TOPIC || NOT_IN_TOPICS.test(topic)) {
    return false;
  }
  const levels = topic.split("/");
  return levels[0] === domain && levels.length >= 3 && levels.length <= MAX_LEVELS &&
    levels.length !== REQUEST_LEVELS && !INFO_LEVELS.includes(levels.at(-1)!);
}

/** The JSON object in a message. It throws if there is none, or if it is too large or deep. */
export function decode(payload: Uint8Array): Record<string, unknown> {
  checkSize(payload.length);
  let message: unknown;
  try {
    message = JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(payload));
  } catch { /* Refused below, without the parser's words, which quote the message. */ }
  if (typeof message !== "object" || message === null || Array.isArray(message)) {
    throw new GantryError("BAD_MESSAGE", "a message must be a JSON object in UTF-8");
  }
  checkTree(message, 1);
  return message as Record<string, unknown>;
}

function checkTree(value: unknown, depth: number): void {
  if (typeof value !== "object" || value === null) return;
  if (depth > MAX_DEPTH) throw tooDeep();
  if (Object.hasOwn(value, "__proto__")) {
    throw new GantryError("BAD_MESSAGE", "a message may not have a key named __proto__");
  }
  for (const inner of Object.values(value)) checkTree(inner, depth + 1);
}

/**
 * A message as JSON. Cycles become `[Circular]`; a BigInt, NaN and the infinities, which JSON would
 * refuse or turn into null, become strings. It throws if the message is too large or deep.
 */
export function encode(message: object): string {
  const parents: unknown[] = [];
  let values = 0;
  const text = JSON.stringify(message, function (this: unknown, _key: string, value: unknown) {
    // Each value takes a byte at least, so this stops a huge message before it is built.
    checkSize(++values);
    if (typeof value === "bigint") {
      return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
    }
    if (typeof value === "number" && !Number.isFinite(value)) return String(value);
    if (typeof value !== "object" || value === null) return value;
    parents.length = parents.indexOf(this) + 1;
    if (parents.includes(value)) return "[Circular]";
    const plain = value instanceof Error ? { message: value.message } : value;
    if (parents.push(plain) > MAX_DEPTH) throw tooDeep();
    return plain;
  });
  // A character takes at most three bytes, so most messages need no counting.
  if (text.length * 3 > MAX_MESSAGE) checkSize(new TextEncoder().encode(text).length);
  return text;
}

function checkSize(bytes: number): void {
  if (bytes <= MAX_MESSAGE) return;
  throw new GantryError("TOO_LARGE", `a message may have at most ${MAX_MESSAGE} bytes`);
}

function tooDeep(): GantryError {
  return new GantryError("TOO_DEEP", `a message may nest at most ${MAX_DEPTH} levels deep`);
}
