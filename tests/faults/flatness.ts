/** How much each gauge may rise over a soak: megabytes for memory, else a count. */
const ALLOWED = { heap: 2, rss: 25, handles: 4, threads: 4 };
const MIN_READINGS = 16;

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Compares the medians of the second and the last quarter of a soak. The first is its warm-up. */
export function judgeFlatness(readings) {
  if (readings.length < MIN_READINGS) {
    return { violations: [`a soak needs ${MIN_READINGS} rounds, and this had ${readings.length}`] };
  }
  const quarter = readings.length >> 2;
  const violations = [];
  const levels = {};
  for (const [gauge, allowed] of Object.entries(ALLOWED)) {
    const [early, late] = [readings.slice(quarter, 2 * quarter), readings.slice(-quarter)]
      .map((part) => Number(median(part.map((reading) => reading[gauge])).toFixed(1)));
    levels[gauge] = { early, late };
    if (late - early > allowed) violations.push(`${gauge} rose from ${early} to ${late}`);
  }
  return { violations, levels };
}
