// The page's link to its gateway.
import { Freshness } from "./freshness.js";

/**
 * @typedef {object} Tag
 * @property {string} plc
 * @property {string} tag
 * @property {unknown} value
 * @property {number} time
 * @property {string} [error]
 * @property {string} [unit]
 * @property {string} [address]
 * @property {boolean} [writable]
 * @property {number} [min]
 * @property {number} [max]
 *
 * @typedef {{ name: string, user?: string, canLogOut: boolean, hasLogins: boolean, tags: Tag[] }} Snapshot
 * @typedef {[place: number, value: unknown, time: number, error?: string]} Change
 * @typedef {import("../../../actors/supervisor/tree.ts").ActorNode} ActorNode
 * @typedef {{ actor: string, text: string }} Problem
 * @typedef {{ time: number, plc: string, tag: string, user?: string, source: string, old: unknown, new: unknown, outcome: string, error?: string }} Write
 * @typedef {{ now: number, elapsed: number, tree?: ActorNode, problems?: Problem[], writes?: Write[] }} Status
 *
 * @typedef {object} Listener
 * @property {(snapshot: Snapshot) => void} snapshot
 * @property {(changes: Change[]) => void} changes
 * @property {(status: Status, age: number, isLive: boolean) => void} status
 * @property {() => void} stale What has come so far is too old to count as live.
 * @property {(why: { needsLogin: boolean, reason: string }) => void} lost
 */

/** The gateway speaks every second. After this many milliseconds of silence, it counts as lost. */
export const SILENCE = 3500;
const RETRY = 1000;

/** An answer of the gateway that is no success. */
export class Refusal extends Error {
  code = "";
}

/**
 * Asks the gateway. It rejects with a `Refusal` if that said no, and otherwise if it did not answer.
 * @param {string} path
 * @param {object} [body]
 * @param {number} [patience] In milliseconds.
 */
export async function ask(path, body, patience = 60_000) {
  const post = body &&
    { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) };
  return await (await checked(
    await fetch(path, { ...post, signal: AbortSignal.timeout(patience) }),
  ))
    .json();
}

/** @param {Response} response */
async function checked(response) {
  if (response.ok) return response;
  const { error, code } = await response.json();
  throw Object.assign(new Refusal(error), { code });
}

/**
 * Follows the gateway for as long as the page is open.
 * @param {Listener} listener
 */
export async function follow(listener) {
  let attempt = new AbortController();
  const freshness = new Freshness(listener.stale, () => attempt.abort());
  for (;;) {
    const current = attempt = new AbortController();
    let timer = setTimeout(() => current.abort(), SILENCE);
    const heard = () => {
      clearTimeout(timer);
      timer = setTimeout(() => current.abort(), SILENCE);
      freshness.check();
      current.signal.throwIfAborted();
    };
    try {
      const askedAt = performance.now();
      const response = await checked(await fetch("api/live", { signal: current.signal }));
      freshness.begin(askedAt);
      for await (const [event, data] of eventsOf(response, heard)) {
        if (event === "status") listener.status(data, ...freshness.take(data.elapsed));
        else listener[event](data);
      }
    } catch (error) {
      const refusal = error instanceof Refusal ? error : undefined;
      listener.lost({
        needsLogin: refusal?.code === "LOGIN_NEEDED",
        reason: refusal?.message ?? "",
      });
      await new Promise((resolve) => setTimeout(resolve, RETRY));
    } finally {
      clearTimeout(timer);
      current.abort();
    }
  }
}

/**
 * Ends when the gateway asks for a new start, and throws when the events just stop.
 * @param {Response} response
 * @param {() => void} heard
 * @returns {AsyncGenerator<["snapshot" | "changes" | "status", any]>}
 */
async function* eventsOf(response, heard) {
  const reader = /** @type {ReadableStream} */ (response.body).pipeThrough(new TextDecoderStream())
    .getReader();
  for (let rest = "";;) {
    const { value, done } = await reader.read();
    if (done) throw new Error("the events have ended");
    heard();
    const events = (rest + value).split("\n\n");
    rest = events.pop() ?? "";
    for (const text of events) {
      const event = /** @type {"snapshot" | "changes" | "status" | "again"} */ (text.slice(
        "event: ".length,
        text.indexOf("\n"),
      ));
      if (event === "again") return;
      yield [event, JSON.parse(text.slice(text.indexOf("\ndata: ") + "\ndata: ".length))];
    }
  }
}
