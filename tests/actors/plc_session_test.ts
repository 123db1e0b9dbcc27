import { PlcError, TagFault } from "../../actors/plc/driver.ts";
import { PlcSession } from "../../actors/plc/session.ts";
import { MAX_QUEUED_REQUESTS } from "../../actors/plc/request_queue.ts";
import { fakeTime } from "../../src/testing/fake_time.ts";
import { assert } from "../support/assert.ts";

/** A session on a PLC that is an object, and whose every request takes `plc.latency`. */
function rig(tags = [{ name: "a", writable: true, min: 0, max: 100 }, { name: "b" }]) {
  const plc = {
    memory: { a: 1, b: 2 },
    latency: 10,
    present: true,
    links: 0,
    polls: [],
    reads: [],
    written: [],
  };
  const driver = {
    check: ({ value }) => {
      if (value === 13) throw new PlcError("INVALID_VALUE", "unlucky");
    },
    open(onLost) {
      let timer;
      const later = (work) =>
        new Promise((resolve) => timer = setTimeout(resolve, plc.latency)).then(work);
      plc.links++;
      plc.drop = () => onLost(new Error("cable pulled"));
      return {
        ready: later(() => plc.present || Promise.reject(new Error("refused"))),
        read(names) {
          plc.reads.push(`${performance.now()} ${names}`);
          if (names.length === tags.length) plc.polls.push(performance.now());
          return later(() => names.map((name) => plc.memory[name]));
        },
        write([{ tag, value: exact, whole }]) {
          const value = whole ?? exact;
          plc.written.push(value);
          return later(() =>
            value === 66 ? Promise.reject(new PlcError("REFUSED", "no")) : plc.memory[tag] = value
          );
        },
        ping: () => later(() => {}),
        close: () => (plc.links--, clearTimeout(timer)),
      };
    },
  };
  const batches = [];
  const publish = (updates) =>
    batches.push(updates.map(({ tag, value, error }) => `${tag}=${error ?? value}`).join(" "));
  const crashes = [];
  const session = new PlcSession(
    { name: "press", driver, tags, poll: 100, timeout: 1000, publish },
    (error) => crashes.push(error),
  );
  const write = (value, tag = "a") =>
    session.write([{ tag, value }]).then(() => "ok", ({ code }) => code);
  return { plc, session, write, crashes, taken: () => batches.splice(0) };
}

Deno.test("a session publishes first values, then only changes, one batch a poll", async () => {
  using time = fakeTime();
  const { plc, taken } = rig();
  await time.advance(500);
  assert.deepEqual(taken(), ["a=1 b=2"]);
  plc.memory.b = [NaN, 3];
  await time.advance(200);
  plc.memory.b = [NaN, 3];
  await time.advance(200);
  assert.deepEqual(taken(), ["b=NaN,3"]);
});

Deno.test("a deadband is measured from the last value published", async () => {
  using time = fakeTime();
  const { plc, taken } = rig([{ name: "a", deadband: 5 }]);
  for (const value of [10, 13, 15, 16, NaN, 16]) {
    plc.memory.a = value;
    await time.advance(100);
  }
  assert.deepEqual(taken(), ["a=10", "a=16", "a=NaN", "a=16"]);
});

Deno.test("polls keep their beat, and slow ones skip beats instead of piling up", async () => {
  using time = fakeTime();
  const { plc, session } = rig();
  await time.advance(250);
  plc.latency = 250;
  await time.advance(600);
  plc.latency = 10;
  await time.advance(200);
  assert.deepEqual(plc.polls, [10, 110, 210, 310, 610, 910, 1010]);
  assert.equal(session.report().counters.overruns, 4);
});

Deno.test("one bad tag is named, and the others keep flowing", async () => {
  using time = fakeTime();
  const { plc, session, taken } = rig();
  plc.memory.a = new TagFault("no DB9");
  await time.advance(100);
  plc.memory.b = 3;
  await time.advance(100);
  assert.deepEqual(taken(), ["a=no DB9 b=2", "b=3"]);
  assert.equal(session.report().counters.badTags, 1);
});

Deno.test("a lost link turns every tag bad at once, and a day later it is still retried", async () => {
  using time = fakeTime();
  const { plc, session, taken } = rig();
  await time.advance(50);
  taken();
  plc.present = false;
  plc.drop();
  assert.deepEqual(taken(), ["a=cable pulled b=cable pulled"]);
  assert.equal(session.report().state, "backingOff");
  await time.advance(86_400_000);
  assert.deepEqual(taken(), ["a=refused b=refused"]);
  plc.present = true;
  await time.advance(5100);
  // Jitter decides where in its beat the session is, and a poll under way has timers of its own.
  if (session.report().state === "ready.polling") await time.advance(plc.latency);
  assert.deepEqual([taken(), plc.links, time.timers], [["a=1 b=2"], 1, 1]);
});

Deno.test("a PLC that freezes turns bad at the deadline", async () => {
  using time = fakeTime();
  const { plc, taken } = rig([{ name: "a" }]);
  await time.advance(50);
  plc.latency = 1e9;
  await time.advance(1059);
  assert.deepEqual(taken(), ["a=1"]);
  await time.advance(1);
  assert.deepEqual([taken(), plc.links], [["a=the PLC did not answer within 1000 ms"], 0]);
});

Deno.test("writes go in order, and each is read back before its caller hears", async () => {
  using time = fakeTime();
  const { plc, write, taken } = rig();
  await time.advance(50);
  taken();
  const results = Promise.all([write(5).then(taken), write(66), write(7)]);
  await time.advance(60);
  assert.deepEqual([await results, plc.written], [[["a=5"], "REFUSED", "ok"], [5, 66, 7]]);
});

Deno.test("a wrong write is refused before anything is sent", async () => {
  using time = fakeTime();
  const { plc, write } = rig();
  assert.equal(await write(5), "NOT_CONNECTED");
  await time.advance(50);
  assert.deepEqual([await write(1, "b"), await write(1, "c")], ["READ_ONLY", "UNKNOWN_TAG"]);
  for (const value of [undefined, -1, 101, "101", NaN, null, true, [5, 101], 13]) {
    assert.equal(await write(value), "INVALID_VALUE");
  }
  await time.advance(500);
  assert.deepEqual(plc.written, []);
});

Deno.test("a link lost in mid-write gives an unknown outcome, and nothing is replayed", async () => {
  using time = fakeTime();
  const { plc, write } = rig();
  await time.advance(50);
  const results = Promise.all([write(5), write(6)]);
  await time.advance(5);
  plc.drop();
  await time.advance(10_000);
  assert.deepEqual([await results, plc.written], [["OUTCOME_UNKNOWN", "NOT_CONNECTED"], [5]]);
});

Deno.test("a write that the PLC confirmed is a success, even if the link then drops", async () => {
  using time = fakeTime();
  const { plc, write } = rig();
  await time.advance(50);
  const result = write(5);
  await time.advance(15);
  plc.drop();
  assert.equal(await result, "ok");
});

Deno.test("a flood of writes is bounded, starves no poll, and none goes out late", async () => {
  using time = fakeTime();
  const { plc, write } = rig();
  await time.advance(50);
  const results = Array.from({ length: MAX_QUEUED_REQUESTS + 2 }, () => write(5));
  assert.equal(await results.at(-1), "BUSY");
  await time.advance(1100);
  const made = (await Promise.all(results)).filter((result) => result === "ok").length;
  assert.ok(made > 40 && made <= 50 && made === plc.written.length);
  assert.equal(plc.polls.length, 12);
});

Deno.test("closing lets the write under way finish, then leaves bad tags and nothing open", async () => {
  using time = fakeTime();
  const { plc, session, write, taken } = rig();
  await time.advance(50);
  const results = Promise.all([write(5), write(6), session.close()]);
  await time.advance(20);
  assert.deepEqual(await results, ["ok", "NOT_CONNECTED", undefined]);
  assert.match(taken().at(-1), /^a=the gateway stopped.* b=the gateway stopped/);
  assert.deepEqual([plc.links, time.timers], [0, 0]);
});

Deno.test("a write that outlasts the patience of a close has an unknown outcome", async () => {
  using time = fakeTime();
  const { plc, session, write } = rig();
  await time.advance(50);
  plc.latency = 900;
  const results = Promise.all([write(5), session.close(300)]);
  await time.advance(300);
  assert.deepEqual(await results, ["OUTCOME_UNKNOWN", undefined]);
  assert.deepEqual([plc.written, plc.links, time.timers], [[5], 0, 0]);
});

Deno.test("a session that crashes leaves bad tags and nothing open", async () => {
  using time = fakeTime();
  const { plc, crashes, taken } = rig();
  await time.advance(50);
  plc.memory.a = [1];
  await time.advance(100);
  plc.memory.a = null;
  await time.advance(100);
  assert.equal(crashes.length, 1);
  assert.match(taken().at(-1), /^a=the session crashed.* b=the session crashed/);
  assert.deepEqual([plc.links, time.timers], [0, 0]);
});

Deno.test("each rate keeps its own beat, with no drift over an hour", async () => {
  using time = fakeTime();
  const { plc } = rig([{ name: "a", poll: 3000 }, { name: "b", poll: 7000 }]);
  await time.advance(3_600_100);
  const readsOf = (tag) => plc.reads.filter((read) => read.endsWith(tag));
  assert.deepEqual([readsOf("a").length, readsOf("a").at(-1)], [1201, "3600010 a"]);
  assert.deepEqual([readsOf("b").length, readsOf("b").at(-1)], [515, "3598010 b"]);
});

Deno.test("rates that leave no gap starve neither each other nor a write", async () => {
  using time = fakeTime();
  const { plc, write } = rig([{ name: "a", poll: 10, writable: true }, { name: "b", poll: 20 }]);
  plc.latency = 50;
  await time.advance(500);
  const result = write(5);
  await time.advance(200);
  assert.equal(await result, "ok");
  assert.ok(plc.reads.filter((read) => read.endsWith("b")).length >= 4);
});

Deno.test("a freeze between slow polls is found by a ping", async () => {
  using time = fakeTime();
  const { plc, taken } = rig([{ name: "a", poll: 3_600_000 }]);
  await time.advance(60_000);
  plc.latency = 1e9;
  await time.advance(6100);
  assert.deepEqual(taken(), ["a=1", "a=the PLC did not answer within 1000 ms"]);
});

Deno.test("a heartbeat publishes the present value of a good tag, and never of a bad one", async () => {
  using time = fakeTime();
  const { plc, taken } = rig([{ name: "a", heartbeat: 1000, deadband: 5 }, {
    name: "b",
    heartbeat: 1000,
  }]);
  plc.memory.b = new TagFault("gone");
  await time.advance(500);
  plc.memory.a = 3;
  await time.advance(1600);
  assert.deepEqual(taken(), ["a=1 b=gone", "a=3", "a=3"]);
});

Deno.test("scaling works both ways, and rounding stays within the range", async () => {
  using time = fakeTime();
  const scale = { factor: 0.3, offset: -25 };
  const { plc, write, taken } = rig([{ name: "a", writable: true, max: 76, scale }, {
    name: "b",
    scale,
  }]);
  plc.memory = { a: 253, b: "text" };
  await time.advance(50);
  assert.match(taken()[0], /^a=50.9 b=it has a scale, but does not hold numbers/);
  const results = Promise.all([write(5.1), write(76), write(76.1), write("5")]);
  await time.advance(100);
  assert.deepEqual(await results, ["ok", "ok", "INVALID_VALUE", "INVALID_VALUE"]);
  assert.deepEqual([plc.written, taken()], [[100, 336], ["a=5", "a=75.8"]]);
});

Deno.test("tags can be replaced, and read once, while the session runs", async () => {
  using time = fakeTime();
  const { session, taken } = rig([{ name: "a" }]);
  await time.advance(50);
  session.define([{ name: "a" }, { name: "b" }]);
  const read = session.read(["b"]);
  await time.advance(30);
  assert.deepEqual([taken(), await read], [["a=1", "b=2"], [2]]);
});

Deno.test("a deadband does not hide what a write has left in the PLC", async () => {
  using time = fakeTime();
  const { plc, write, taken } = rig([{ name: "a", writable: true, deadband: 5 }]);
  await time.advance(50);
  write(3);
  await time.advance(100);
  plc.memory.a = 4;
  await time.advance(100);
  assert.deepEqual(taken(), ["a=1", "a=3"]);
  write(4);
  write(4);
  await time.advance(100);
  assert.deepEqual(taken(), ["a=4"]);
});

Deno.test("a deadband holds for 64-bit integers too", async () => {
  using time = fakeTime();
  const { plc, taken } = rig([{ name: "a", deadband: 5 }]);
  for (const step of [0n, 5n, -5n, -6n]) {
    plc.memory.a = 2n ** 62n + step;
    await time.advance(100);
  }
  assert.deepEqual(taken(), [`a=${2n ** 62n}`, `a=${2n ** 62n - 6n}`]);
});

Deno.test("when the clock is set, every tag is published once more, at its next poll", async () => {
  using time = fakeTime();
  const { taken } = rig([{ name: "a" }, { name: "b", poll: 1000 }]);
  await time.advance(500);
  taken();
  const clock = Date.now;
  for (const step of [3_600_000, -3_600_000]) {
    Date.now = () => clock() + step;
    await time.advance(3000);
    assert.deepEqual(taken(), ["a=1", "b=2"]);
  }
  Date.now = clock;
});
