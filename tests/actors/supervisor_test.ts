import { createMachine, fromCallback, fromPromise } from "xstate";
import { startSystem } from "../../actors/supervisor/root.ts";
import { supervisor } from "../../actors/supervisor/supervisor.ts";
import { fakeTime } from "../../src/testing/fake_time.ts";
import { assert } from "../support/assert.ts";

const backoff = { initial: 100, max: 800, jitter: 0 };
const never = () => new Promise(() => {});

/** Children that write their starts and stops into one journal. */
function workshop() {
  const journal = [];
  const scopes = {};
  const child = (id, options = {}) => ({
    id,
    ...options,
    start(scope) {
      scopes[id] = scope;
      journal.push(`+${id}`);
      scope.defer(() => journal.push(`-${id}`));
      return options.start?.(scope);
    },
  });
  const crash = (id) => scopes[id].fail(new Error(`${id} broke`));
  return { child, scopes, crash, taken: () => journal.splice(0).join(" ") };
}

const statuses = (system) => system.inspect().children.map((node) => node.status).join(" ");

Deno.test("children start in order, each awaited, and stop in reverse", async () => {
  using time = fakeTime();
  const { child, taken } = workshop();
  const slow = child("b", { start: () => new Promise((done) => setTimeout(done, 50)) });
  const starting = startSystem({ id: "root", children: [child("a"), slow, child("c")] });
  await time.advance(49);
  assert.equal(taken(), "+a +b");
  await time.advance(1);
  const system = await starting;
  await system.close();
  assert.equal(taken(), "+c -c -b -a");
  assert.equal(await system.closed, undefined);
  assert.equal(time.timers, 0);
});

for (
  const [strategy, expected] of [
    ["one_for_one", "-b +b"],
    ["rest_for_one", "-c -b +b +c"],
    ["one_for_all", "-c -b -a +a +b +c"],
  ]
) {
  Deno.test(`${strategy} restarts whom it should`, async () => {
    using time = fakeTime();
    const { child, crash, taken } = workshop();
    const children = ["a", "b", "c"].map((id) => child(id));
    await using _system = await startSystem({ id: "root", strategy, backoff, children });
    taken();
    crash("b");
    await time.advance(100);
    assert.equal(taken(), expected);
  });

  Deno.test(`${strategy} escalates past its intensity`, async () => {
    using time = fakeTime();
    const { child, crash } = workshop();
    const intensity = { restarts: 2, period: 5000 };
    const children = [child("a"), child("b")];
    const system = await startSystem({ id: "root", strategy, backoff, intensity, children });
    for (const id of ["a", "b", "a"]) {
      crash(id);
      await time.advance(1000);
    }
    const error = await system.closed;
    assert.equal(error.code, "RESTART_INTENSITY");
    assert.equal(error.cause.message, "a broke");
    assert.equal(time.timers, 0);
  });
}

for (
  const [restart, end, status] of [
    ["permanent", "fail", "running"],
    ["permanent", "exit", "running"],
    ["transient", "fail", "running"],
    ["transient", "exit", "stopped"],
    ["temporary", "fail", "stopped"],
    ["temporary", "exit", "stopped"],
  ]
) {
  Deno.test(`a ${restart} child is ${status} after ${end}`, async () => {
    using time = fakeTime();
    const { child, scopes } = workshop();
    await using system = await startSystem({ id: "root", children: [child("a", { restart })] });
    scopes.a[end](new Error("broke"));
    await time.advance(1000);
    assert.equal(statuses(system), status);
  });
}

Deno.test("a temporary sibling is stopped with the others but not started again", async () => {
  using time = fakeTime();
  const { child, crash } = workshop();
  const children = [child("a"), child("b", { restart: "temporary" })];
  await using system = await startSystem({ id: "root", strategy: "one_for_all", children });
  crash("a");
  await time.advance(1000);
  assert.equal(statuses(system), "running stopped");
});

Deno.test("the backoff doubles to its limit, and starts over after a good run", async () => {
  using time = fakeTime();
  const starts = [];
  let healthy = false;
  const { child, crash } = workshop();
  const flaky = child("a", {
    optional: true,
    start() {
      starts.push(performance.now());
      if (!healthy) throw new Error("not yet");
    },
  });
  const intensity = { restarts: Infinity, period: 1000 };
  await using _system = await startSystem({ id: "root", backoff, intensity, children: [flaky] });
  await time.advance(2300);
  assert.deepEqual(starts, [0, 100, 300, 700, 1500, 2300]);
  healthy = true;
  await time.advance(7700);
  crash("a");
  await time.advance(100);
  assert.equal(starts.at(-1), 10_100);
});

Deno.test("jitter spreads the restarts of children that crashed together", async () => {
  using time = fakeTime();
  const { child, crash } = workshop();
  const starts = [];
  const start = () => void starts.push(performance.now());
  const children = Array.from({ length: 30 }, (_, n) => child(`c${n}`, { start }));
  await using _system = await startSystem({
    id: "root",
    children,
    onGiveUp: "park",
    backoff: { initial: 1000, jitter: 0.5 },
  });
  for (const { id } of children) crash(id);
  await time.advance(1000);
  const restarts = starts.slice(30);
  assert.equal(restarts.length, 30);
  assert.ok(Math.min(...restarts) >= 500 && new Set(restarts).size > 10);
});

Deno.test("restarts older than the period are forgiven", async () => {
  using time = fakeTime();
  const { child, crash } = workshop();
  const intensity = { restarts: 1, period: 1000 };
  await using system = await startSystem({
    id: "root",
    intensity,
    backoff,
    children: [child("a")],
  });
  for (let n = 0; n < 5; n++) {
    crash("a");
    await time.advance(1001);
  }
  assert.equal(system.inspect().children[0].restarts, 5);
});

Deno.test("a child that keeps crashing is parked and reported, and its sibling runs on", async () => {
  using time = fakeTime();
  const { child } = workshop();
  const broken = child("a", { optional: true, start: () => Promise.reject(new Error("no luck")) });
  const children = [broken, child("b")];
  await using system = await startSystem({ id: "root", onGiveUp: "park", backoff, children });
  assert.equal(statuses(system), "waiting running");
  await time.advance(60_000);
  assert.deepEqual(system.inspect().children, [{
    id: "a",
    status: "parked",
    restarts: 5,
    lastError: { message: "no luck", time: "2026-01-01T00:00:02.300Z" },
  }, { id: "b", status: "running", restarts: 0 }]);
});

Deno.test("a nested supervisor that gives up is restarted by its parent", async () => {
  using time = fakeTime();
  const { child, crash, taken } = workshop();
  const intensity = { restarts: 0, period: 1000 };
  const inner = supervisor({ id: "inner", intensity, children: [child("a"), child("b")] });
  await using system = await startSystem({ id: "root", backoff, children: [inner, child("c")] });
  taken();
  crash("a");
  await time.advance(100);
  assert.equal(taken(), "-b -a +a +b");
  const [node] = system.inspect().children;
  assert.equal(node.restarts, 1);
  assert.match(node.lastError.message, /gave up .* a crashed: a broke/);
  assert.deepEqual(node.children.map(({ id }) => id), ["a", "b"]);
});

Deno.test("a crash during a recovery starts nobody twice or out of order", async () => {
  using time = fakeTime();
  const { child, crash, taken } = workshop();
  const children = ["a", "b", "c"].map((id) => child(id));
  await using _system = await startSystem({ id: "r", strategy: "rest_for_one", backoff, children });
  taken();
  crash("b");
  await time.advance(50);
  crash("a");
  await time.advance(1000);
  assert.equal(taken(), "-c -b -a +a +b +c");
});

Deno.test("a failed first start stops the earlier children and throws that error", async () => {
  const { child, taken } = workshop();
  const failure = new Error("port in use");
  const inner = supervisor({
    id: "inner",
    children: [child("b", { start: () => Promise.reject(failure) })],
  });
  const starting = startSystem({ id: "root", children: [child("a"), inner, child("c")] });
  await assert.rejects(starting, (error) => error === failure);
  assert.equal(taken(), "+a +b -b -a");
});

Deno.test("a start that hangs fails at its deadline, and what it opens late is released", async () => {
  using time = fakeTime();
  let released = false;
  const start = async (scope) => {
    await new Promise((done) => setTimeout(done, 60_000));
    scope.defer(() => released = true);
  };
  const children = [{ id: "a", start, startTimeout: 100, shutdown: 100 }];
  const failed = assert.rejects(startSystem({ id: "root", children }), { code: "START_TIMEOUT" });
  await time.advance(200);
  await failed;
  await time.advance(60_000);
  assert.ok(released);
});

Deno.test("a clean-up that hangs or throws keeps no other from running", async () => {
  using time = fakeTime();
  const { child, taken } = workshop();
  const start = (scope) => {
    scope.defer(never);
    scope.defer(() => assert.fail("broken clean-up"));
  };
  const children = [child("a"), child("b", { start, shutdown: 300 })];
  const system = await startSystem({ id: "root", children });
  taken();
  const closing = system.close();
  await time.advance(299);
  assert.equal(taken(), "");
  await time.advance(1);
  await closing;
  assert.equal(taken(), "-b -a");
});

Deno.test("the root's deadline releases the whole tree, however deep", async () => {
  using time = fakeTime();
  const { child, taken } = workshop();
  const stuck = (id) => child(id, { start: (scope) => scope.defer(never), shutdown: Infinity });
  const inner = supervisor({ id: "inner", children: [stuck("b"), stuck("c")] });
  const system = await startSystem({ id: "root", shutdown: 1000, children: [stuck("a"), inner] });
  taken();
  const closing = system.close();
  await time.advance(1000);
  await closing;
  assert.equal(taken(), "-c -b -a");
  assert.equal(time.timers, 0);
});

Deno.test("closing during a backoff starts nothing more", async () => {
  using time = fakeTime();
  const { child, crash, taken } = workshop();
  const system = await startSystem({ id: "root", backoff, children: [child("a")] });
  crash("a");
  await time.advance(10);
  await system.close();
  assert.equal(time.timers, 0);
  assert.equal(taken(), "+a -a");
});

const boom = () => assert.fail("boom");
for (
  const [where, state] of Object.entries({
    "an action": { after: { 10: { actions: boom } } },
    "a guard": { after: { 10: { guard: boom } } },
    "an entry action": { entry: boom },
    "an invoked promise": { invoke: { src: fromPromise(() => Promise.try(boom)) } },
    "an invoked callback": { invoke: { src: fromCallback(boom) } },
  })
) {
  Deno.test(`a machine that throws in ${where} releases its socket and timers`, async () => {
    using time = fakeTime();
    let open = 0;
    const socket = fromCallback(() => {
      open++;
      const keepAlive = setInterval(() => {}, 1000);
      return () => (open--, clearInterval(keepAlive));
    });
    const inner = createMachine({ invoke: { src: socket }, after: { 99_000: {} } });
    const machine = createMachine({
      invoke: { src: inner },
      after: { 99_000: {} },
      initial: "fine",
      states: { fine: { after: { 10: "faulty" } }, faulty: state },
    });
    const { child } = workshop();
    const start = (scope) => void scope.spawn(machine);
    const children = [child("a", { restart: "temporary", start }), child("b")];
    await using system = await startSystem({ id: "root", children });
    assert.equal(system.inspect().children[0].state, "fine");
    assert.equal(open, 1);
    await time.advance(20);
    assert.equal(statuses(system), "stopped running");
    assert.match(system.inspect().children[0].lastError.message, /boom/);
    assert.deepEqual([open, time.timers], [0, 0]);
  });
}

Deno.test("a guarded timer that throws crashes only its own child", async () => {
  using time = fakeTime();
  const { child, scopes } = workshop();
  const start = ({ guard, defer }) => {
    const timer = setInterval(guard(boom), 10);
    defer(() => clearInterval(timer));
  };
  const children = [child("a", { restart: "temporary", start }), child("b")];
  await using system = await startSystem({ id: "root", children });
  await time.advance(10);
  assert.equal(statuses(system), "stopped running");
  assert.deepEqual([scopes.a.signal.aborted, scopes.b.signal.aborted], [true, false]);
  assert.equal(time.timers, 0);
});

Deno.test("a mistake in a spec is named before anything starts", async () => {
  const { child, taken } = workshop();
  const start = (spec) => startSystem({ id: "root", children: [child("a")], ...spec });
  await assert.rejects(start({ strategy: "all" }), /strategy must be one of one_for_one/);
  await assert.rejects(start({ backoff: { jitter: 2 } }), /jitter must be .* 0 to 1, not 2/);
  await assert.rejects(start({ children: [child("a"), child("a")] }), /two children named a/);
  assert.equal(taken(), "");
});

Deno.test("children can be added and removed while a supervisor runs, and stay so after its restart", async () => {
  using time = fakeTime();
  const { child, crash, taken } = workshop();
  const inner = supervisor({
    id: "inner",
    intensity: { restarts: 1, period: 1000 },
    backoff,
    children: [child("a"), child("b")],
  });
  await using system = await startSystem({ id: "root", backoff, children: [inner] });
  await inner.add(child("c"));
  await assert.rejects(inner.add(child("c")), /has a child named c already/);
  crash("a");
  await inner.remove("a");
  await time.advance(500);
  assert.equal(taken(), "+a +b +c -a");
  crash("c");
  await time.advance(500);
  assert.deepEqual([taken(), system.inspect().children[0].children.length], ["-c -b +b +c", 2]);
});
