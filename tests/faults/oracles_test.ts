import { assert } from "../support/assert.ts";
import { judgeFlatness } from "./flatness.ts";
import { judgeAudit, judgeRecords, judgeWrites } from "./oracles.ts";
import { planRound, randomFrom } from "./schedule.ts";

Deno.test("a seed gives one schedule, and a soak's has no kills", () => {
  const plan = (seed, kills = true) => planRound(randomFrom(seed), { kills });
  assert.deepEqual(plan(1), plan(1));
  assert.notDeepEqual(plan(1), plan(2));
  const signals = (round) => round.filter(({ fault }) => fault.startsWith("SIG")).length;
  assert.deepEqual([signals(plan(1)), signals(plan(1, false))], [2, 0]);
});

Deno.test("how often a write may arrive follows from what its caller was told", () => {
  const allowed = (outcome, isValid = true) =>
    [0, 1, 2].filter((count) => {
      const write = { plc: "p", tag: "T", value: 1, outcome, isValid };
      return judgeWrites([write], { p: { received: Array(count).fill(write) } }).length === 0;
    });
  assert.deepEqual(allowed("written"), [1]);
  assert.deepEqual(allowed("NOT_CONNECTED"), [0]);
  assert.deepEqual(allowed("OUTCOME_UNKNOWN"), [0, 1]);
  assert.deepEqual(allowed(undefined), [0, 1]);
  assert.deepEqual(allowed(undefined, false), [0]);
  assert.deepEqual(allowed("written", false), []);
  assert.deepEqual(judgeWrites([], { p: { received: [{ tag: "T", value: 9 }] } }), [
    "nobody wrote 9 to p/T",
  ]);
});

Deno.test("an answered write needs its one row, unless a kill came soon after", () => {
  const isSound = (outcomes, kills = []) =>
    judgeAudit(
      [{ value: 1, outcome: "written", time: 0 }],
      outcomes.map((outcome) => ({ new: "1", outcome })),
      kills,
    ).length === 0;
  assert.ok(isSound(["written"]) && isSound([], [{ from: 100, to: 110 }]));
  for (const wrong of [[], ["BUSY"], ["written", "written"]]) assert.ok(!isSound(wrong));
});

Deno.test("a kill excuses only the last samples before it", () => {
  const at = (times) =>
    times.map((time) => ({ plc: "p", tag: "T", quality: "good", value: time, time }));
  const flaws = (stored) =>
    judgeRecords(
      at([0, 9_800, 9_900, 20_000]),
      { t: at(stored) },
      [{ from: 10_000, to: 10_010 }],
      1e6,
    )
      .violations.join();
  assert.equal(flaws([0, 9_800, 20_000]), "");
  assert.match(flaws([0, 9_900, 20_000]), /lacks p\/T = 9800/);
  assert.match(flaws([20_000]), /lacks p\/T = 0/);
  assert.match(flaws([0, 0, 20_000]), /twice/);
  assert.match(flaws([20_000, 0]), /out of order/);
});

Deno.test("a warm-up is flat, and a steady rise or too short a soak is not", () => {
  const flaws = (heapAt, length = 40) =>
    judgeFlatness(
      Array.from({ length }, (_, n) => ({ heap: heapAt(n), rss: 100, handles: 9, threads: 9 })),
    ).violations.join();
  assert.equal(flaws((n) => Math.min(n, 9)), "");
  assert.match(flaws((n) => n / 5), /heap rose/);
  assert.match(flaws(() => 0, 5), /needs 16 rounds/);
});
