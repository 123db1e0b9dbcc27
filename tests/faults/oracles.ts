// Each gives what it has found wrong, in words.

/**
 * How much a kill may cost here, in milliseconds. The manual's figure holds only as long as the disk
 * syncs promptly, which that of a shared machine does not.
 */
const KILL_WINDOW = 3_000;

const killThatCovers = (kills, time) =>
  kills.find(({ from, to }) => time >= from - KILL_WINDOW && time <= to);

/** Holds what the PLCs received against what was asked of them, and what the caller was told. */
export function judgeWrites(writes, plcs) {
  const keyOf = ({ plc, tag, value }) => `${value} to ${plc}/${tag}`;
  const arrivals = Map.groupBy(
    Object.entries(plcs).flatMap(([plc, { received }]) => received.map((one) => ({ plc, ...one }))),
    keyOf,
  );
  const asked = new Set(writes.map(keyOf));
  return [
    ...arrivals.keys().filter((key) => !asked.has(key)).map((key) => `nobody wrote ${key}`),
    ...writes.flatMap((write) => {
      const { isValid, outcome = "no answer" } = write;
      const count = arrivals.get(keyOf(write))?.length ?? 0;
      const isUnknown = outcome === "no answer" || outcome === "OUTCOME_UNKNOWN";
      const least = outcome === "written" ? 1 : 0;
      const most = isValid && (isUnknown || outcome === "written") ? 1 : 0;
      if (count >= least && count <= most) return [];
      return `the write of ${keyOf(write)} got "${outcome}", and arrived ${count} times`;
    }),
  ];
}

/** Each write that was answered has one row with that outcome, and no write has two. */
export function judgeAudit(writes, rows, kills) {
  const audited = Map.groupBy(rows, (row) => JSON.parse(row.new));
  return writes.flatMap(({ value, outcome, time }) => {
    const outcomes = (audited.get(value) ?? []).map((row) => row.outcome);
    const isSound = outcomes.length === 0
      ? !outcome || killThatCovers(kills, time)
      : outcomes.length === 1 && outcomes[0] === (outcome ?? outcomes[0]);
    return isSound ? [] : `the write of ${value} got "${outcome}"; the audit has [${outcomes}]`;
  });
}

/**
 * Every good sample up to `until` that was published, or that any table has, is in each table once
 * and in order. A kill may take only the last of its run; `mostLost` is the longest span it took.
 */
export function judgeRecords(published, tables, kills, until) {
  const keyOf = ({ plc, tag, time, value }) =>
    `${plc}/${tag} = ${value} at ${new Date(time).toISOString()}`;
  const isGood = ({ quality }) => quality === "good";
  const all = new Map(
    [published, ...Object.values(tables)].flat().filter(isGood).map((one) => [keyOf(one), one]),
  );
  const violations = [];
  let mostLost = 0;
  for (const [name, rows] of Object.entries(tables)) {
    const stored = new Set();
    const latest = new Map();
    const lastBefore = new Map();
    for (const row of rows.filter(isGood)) {
      const [key, time] = [keyOf(row), +new Date(row.time)];
      if (stored.has(key)) violations.push(`${name} has ${key} twice`);
      else if (time < latest.get(row.plc)) violations.push(`${name} has ${key} out of order`);
      stored.add(key);
      latest.set(row.plc, time);
      lastBefore.set(killThatCovers(kills, time), time);
    }
    for (const [key, sample] of all) {
      const time = +new Date(sample.time);
      if (stored.has(key) || time > until) continue;
      const kill = killThatCovers(kills, time);
      if (!kill || time < lastBefore.get(kill)) violations.push(`${name} lacks ${key}`);
      else mostLost = Math.max(mostLost, kill.from - time);
    }
  }
  return { violations, mostLost };
}
