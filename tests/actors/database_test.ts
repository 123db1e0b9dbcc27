import { Backlog } from "../../actors/database/backlog.ts";
import { Buckets } from "../../actors/database/buckets.ts";
import { RecordedTags } from "../../actors/database/recorded_tags.ts";
import { retentionMachine } from "../../actors/database/retention.ts";
import { MAX_BATCH } from "../../actors/database/source.ts";
import { watchedActor } from "../../actors/run_actor.ts";
import { Recorder } from "../../actors/database/recorder.ts";
import { sampleCells } from "../../actors/database/sample_rows.ts";
import { MAX_QUEUED_OPERATIONS, Table } from "../../actors/database/table.ts";
import { fakeTime } from "../../src/testing/fake_time.ts";
import { assert } from "../support/assert.ts";

const good = (value) => ({ plc: "p", tag: "t", value, quality: "good", time: 0 });
const bad = (error) => ({ ...good(null), quality: "bad", error });
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

Deno.test("a table applies the operations on one row in order, and a failure harms no other", async () => {
  using time = fakeTime();
  const applied = [];
  const apply = async (operation) => {
    await pause(10);
    if (operation === "b") throw new Error("constraint");
    applied.push([operation, performance.now()]);
  };
  const table = new Table("t", { apply }, assert.ifError);
  const results = Promise.allSettled(
    [..."abc"].map((operation) => table.apply(operation, "row 1")),
  );
  const closing = table.close();
  await assert.rejects(table.apply("d"), { code: "CLOSED" });
  await time.advance(30);
  await closing;
  assert.deepEqual(applied, [["a", 10], ["c", 30]]);
  assert.deepEqual((await results).map(({ status }) => status), [
    "fulfilled",
    "rejected",
    "fulfilled",
  ]);
});

Deno.test("writes to other rows do not wait, and a clear runs alone", async () => {
  using time = fakeTime();
  const started = [];
  const apply = ({ kind }) => (started.push(`${kind} ${performance.now()}`), pause(10));
  const table = new Table("t", { apply }, assert.ifError);
  for (
    const [kind, row] of [["a1", "a"], ["a2", "a"], ["b", "b"], ["add"], ["clear"], ["c", "c"]]
  ) table.apply({ kind }, row);
  await time.advance(40);
  assert.deepEqual([started, table.report().state], [[
    "a1 0",
    "b 0",
    "add 0",
    "a2 10",
    "clear 20",
    "c 30",
  ], "idle"]);
});

Deno.test("a table's queue is bounded", async () => {
  const table = new Table("t", { apply: () => new Promise(() => {}) }, assert.ifError);
  for (let n = 0; n < MAX_QUEUED_OPERATIONS; n++) table.apply(n);
  await assert.rejects(table.apply("one more"), { code: "BUSY" });
  assert.equal(table.report().queues.operations.overflows, 1);
});

function rig(backlog = new Backlog()) {
  const disk = { batches: [], full: false };
  const store = async ({ items: batch }) => {
    await pause(10);
    if (disk.full) throw new Error("disk full");
    disk.batches.push(batch.map(({ value, error }) => error ?? value));
  };
  return {
    disk,
    backlog,
    recorder: new Recorder({ target: "t", source: backlog, store, flushFor: 1000 }, assert.ifError),
  };
}

Deno.test("a recorder gathers samples into batches", async () => {
  using time = fakeTime();
  const { disk, backlog } = rig();
  for (const value of [1, 2, 3, 4]) {
    backlog.add([good(value)]);
    await time.advance(35);
  }
  await time.advance(200);
  assert.deepEqual([disk.batches, time.timers], [[[1, 2, 3], [4]], 0]);
});

Deno.test("a full batch does not wait", async () => {
  using time = fakeTime();
  const { disk, backlog } = rig();
  backlog.add(Array.from({ length: 2 * MAX_BATCH + 1 }, (_, n) => good(n)));
  await time.advance(20);
  assert.deepEqual(disk.batches.map(({ length }) => length), [MAX_BATCH, MAX_BATCH]);
});

Deno.test("what gathers during a write goes into batches of the backlog's own size", async () => {
  using time = fakeTime();
  const { disk, backlog } = rig();
  backlog.batchSize = 3 * MAX_BATCH;
  const poll = Array.from({ length: MAX_BATCH }, (_, n) => good(n));
  for (let polls = 0; polls < 5; polls++) backlog.add(poll);
  await time.advance(30);
  assert.deepEqual(disk.batches.map(({ length }) => length / MAX_BATCH), [1, 3, 1]);
});

Deno.test("a tag that stays bad is recorded once, and a change of selection opens or closes its record", () => {
  const tags = new RecordedTags();
  const shown = (updates) => updates.map(({ value, error }) => error ?? value);
  assert.deepEqual(shown(tags.select(undefined, [good(5)])), [5]);
  assert.deepEqual(shown(tags.pick([good(1), bad("reset"), bad("refused"), good(1)])), [
    1,
    "reset",
    1,
  ]);
  assert.deepEqual(shown(tags.select(({ tag }) => tag === "t", [good(1)])), []);
  assert.deepEqual(shown([...tags.select(() => false, [good(1)]), ...tags.pick([good(2)])]), [
    "it is no longer recorded",
  ]);
});

Deno.test("a recorder whose target has frozen still closes in time", async () => {
  using time = fakeTime();
  const source = new Backlog();
  const recorder = new Recorder({
    target: "t",
    source,
    store: () => new Promise(() => {}),
    flushFor: 1000,
  }, assert.ifError);
  source.add([1]);
  await Promise.all([recorder.close(), time.advance(1000)]);
  assert.deepEqual([source.depth, time.timers], [1, 0]);
});

for (const [end, stalls] of [["is stored", 15_000], ["fails", 15_000], ["is stored", 10_050]]) {
  Deno.test(`a write that ${end} after ${stalls} ms, when its recorder has been replaced, doubles nothing`, async () => {
    using time = fakeTime();
    const [source, stored] = [new Backlog(), []];
    const recorder = (store) =>
      new Recorder({ target: "t", source, store, flushFor: 10_000 }, assert.ifError);
    const first = recorder(async ({ items }) => {
      await pause(stalls);
      if (end === "fails") throw new Error("it is locked");
      stored.push(...items);
    });
    source.add([1, 2]);
    await Promise.all([first.close(), time.advance(10_000)]);
    const second = recorder(({ items }) => pause(10).then(() => stored.push(...items)));
    await time.advance(1_000);
    source.add([3]);
    await time.advance(10_000);
    await second.close();
    assert.deepEqual([stored, source.depth], [[1, 2, 3], 0]);
  });
}

Deno.test("retention rests between steps, and sweeps again after a failure", async () => {
  using time = fakeTime();
  const steps = [];
  async function* sweep() {
    for (const count of [2, 1]) yield (steps.push(performance.now()), count);
    if (steps.length === 2) throw new Error("away");
  }
  const actor = watchedActor(
    retentionMachine,
    { target: "t", interval: 1000, sweep },
    assert.ifError,
  ).start();
  await time.advance(200);
  assert.equal(actor.getSnapshot().context.problem, "away");
  await time.advance(1100);
  const { deleted, problem } = actor.getSnapshot().context;
  assert.deepEqual([steps, deleted, problem], [[50, 100, 1150, 1200], 6, undefined]);
});

Deno.test("a bucket weighs each value by how long it held, and a gap stays a gap", () => {
  const buckets = new Buckets(100, 500, 100);
  for (const [time, value] of [[0, 10], [190, 110], [250, null], [400, 4]]) {
    buckets.add(time, value);
  }
  assert.deepEqual(buckets.finish(450).map(Object.values), [
    [100, 10, 110, 20, 1, 1],
    [200, 110, 110, 110, 1, 0.5],
    [300, null, null, null, 0, 0],
    [400, 4, 4, 4, 1, 0.5],
  ]);
});

Deno.test("after a failure everything is stored once, in order", async () => {
  using time = fakeTime();
  const { disk, backlog, recorder } = rig();
  disk.full = true;
  for (const value of [1, 2, 3]) {
    backlog.add([good(value)]);
    await time.advance(60_000);
  }
  assert.equal(recorder.report().problem, "disk full");
  disk.full = false;
  await time.advance(6000);
  assert.deepEqual([disk.batches.flat(), recorder.report().problem], [[1, 2, 3], undefined]);
});

Deno.test("a full backlog drops the oldest that are not being stored, and counts them", async () => {
  using time = fakeTime();
  const { disk, backlog, recorder } = rig(new Backlog(3));
  backlog.add([good(1)]);
  await time.advance(105);
  backlog.add([2, 3, 4, 5].map(good));
  await time.advance(500);
  assert.deepEqual(disk.batches.flat(), [1, 4, 5]);
  assert.deepEqual(recorder.report().queues.rows, { depth: 0, limit: 3, overflows: 2 });
});

Deno.test("closing flushes at once, and what could not be stored waits for the next recorder", async () => {
  using time = fakeTime();
  const first = rig();
  first.disk.full = true;
  first.backlog.add([good(1)]);
  await Promise.all([first.recorder.close(), time.advance(10)]);
  const second = rig(first.backlog);
  await Promise.all([second.recorder.close(), time.advance(10)]);
  assert.deepEqual([second.disk.batches, time.timers], [[[1]], 0]);
});

Deno.test("a row has a number where one will do, and JSON for the rest", () => {
  const updates = [true, 1.5, 5n, 2n ** 53n, NaN, "it's", [1, -Infinity]].map(good);
  const rows = sampleCells("g", [...updates, bad("away")]);
  assert.deepEqual(rows[0], ["g", "p", "t", new Date(0), "good", 1, null]);
  assert.deepEqual(rows.slice(1).map((row) => row.slice(5)), [
    [1.5, null],
    [5, null],
    [null, '{"value":"9007199254740992"}'],
    [null, '{"value":"NaN"}'],
    [null, `{"value":"it's"}`],
    [null, '{"value":[1,"-Infinity"]}'],
    [null, '{"error":"away"}'],
  ]);
});
