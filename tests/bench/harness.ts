// What all benchmarks share: taking turns, medians, and one way to print a result.

/** How often each contender runs. */
export const ROUNDS = Number(Deno.env.get("GANTRY_BENCH_ROUNDS") ?? 5);

/** The value that a `share` of `values` does not exceed. */
export const percentile = (values, share) =>
  Float64Array.from(values).sort()[Math.min(Math.floor(values.length * share), values.length - 1)];

/**
 * Runs the contenders in turns, so that a busy moment hits them alike. Each gives an object of
 * figures; the result has the median of each figure for each contender.
 */
export async function inTurns(contenders, rounds = ROUNDS) {
  const names = Object.keys(contenders);
  const runs = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const name of round % 2 ? names.toReversed() : names) {
      runs[name].push(await contenders[name]());
    }
  }
  const medians = (all) =>
    Object.fromEntries(
      Object.keys(all[0]).map((key) => [key, percentile(all.map((run) => run[key]), 0.5)]),
    );
  return Object.fromEntries(names.map((name) => [name, medians(runs[name])]));
}

/** A number with three significant digits. */
export const rounded = (value) => value.toLocaleString("en", { maximumSignificantDigits: 3 });

/** Prints Gantry's figure beside its peer's. `target` is the least ratio, or with `isCost` the most. */
export function printRatio(work, { gantry, peer, unit, target, isCost = false }) {
  const ratio = gantry / peer;
  const isMet = isCost ? ratio <= target : ratio >= target;
  const verdict = target === undefined ? "" : `  (target ${target}x${isMet ? "" : ": MISSED"})`;
  printFigure(
    work,
    `${rounded(gantry)} against ${rounded(peer)} ${unit}: ${rounded(ratio)}x${verdict}`,
  );
}

/** Prints a figure that has no peer. */
export function printFigure(work, text) {
  console.log(`${work.padEnd(56)} ${text}`);
}

/** Prints what ten times the work costs. `units` has a name and a unit for each figure. */
export function printGrowth(title, usual, tenfold, units) {
  for (const [key, [what, unit]] of Object.entries(units)) {
    const figures = { gantry: tenfold[key], peer: usual[key], unit, target: 10, isCost: true };
    printRatio(`${title}: ${what}`, figures);
  }
}

/** Runs the rows that the command line names, or all. */
export async function runRows(rows) {
  const unknown = Deno.args.filter((name) => !Object.hasOwn(rows, name));
  if (unknown.length > 0) throw new Error(`no row ${unknown}: there are ${Object.keys(rows)}`);
  for (const name of Deno.args.length > 0 ? Deno.args : Object.keys(rows)) await rows[name]();
}
