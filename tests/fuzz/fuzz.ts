// For a long run: GANTRY_FUZZ_RUNS=20000 GANTRY_FUZZ_SEED=7 deno test -A --no-check tests/fuzz
import * as fc from "fast-check";
import { GantryError } from "../../actors/errors.ts";
import { assert } from "../support/assert.ts";

const IS_LONG = Deno.env.has("GANTRY_FUZZ_RUNS");
const RUNS = Number(Deno.env.get("GANTRY_FUZZ_RUNS") ?? 200);
const SEED = Number(Deno.env.get("GANTRY_FUZZ_SEED") ?? 1);

/** What the engine says when our code trips, or what a message shows when it lacks a value. */
const ACCIDENT = new RegExp(
  "Cannot (read|convert|destructure|set) |is not (a function|iterable)|call stack|" +
    "Invalid (array|string|typed array) length|is out of range\\. It must|outside buffer bounds",
);

/**
 * Runs `attempt` on many inputs. It says whether its input was accepted, and both answers must
 * occur, or the inputs are not reaching far. A cheap parser has a `share` above 1.
 */
export async function fuzz(parser, share, inputs, attempt) {
  const tally = { accepted: 0, refused: 0 };
  let slowest = 0;
  const property = fc.asyncProperty(inputs, async (input) => {
    const began = performance.now();
    tally[await attempt(input) ? "accepted" : "refused"]++;
    slowest = Math.max(slowest, performance.now() - began);
  });
  const numRuns = Math.ceil(RUNS * share);
  await fc.assert(property, { seed: SEED, numRuns, timeout: 30_000, includeErrorInReport: true });
  const summary = `${parser}: ${tally.accepted} accepted, ${tally.refused} refused`;
  if (IS_LONG) console.log(`${summary}, slowest ${Math.ceil(slowest)} ms`);
  assert.ok(Math.min(tally.accepted, tally.refused) >= numRuns / 50, summary);
}

/** Fails if `words` are those of a bug, and not of a refusal. */
export function assertClear(words) {
  assert.match(words, /\w \w/);
  assert.doesNotMatch(words, ACCIDENT);
}

/** `{ value }` or `{ error }`. Anything thrown but a GantryError with a clear message fails. */
export async function outcomeOf(work) {
  try {
    return { value: await work() };
  } catch (error) {
    if (!(error instanceof GantryError)) throw error;
    assertClear(error.message);
    return { error };
  }
}
