import { fakeTime } from "../../src/testing/fake_time.ts";
import { Client } from "../../src/vsoa/client.ts";
import { parallel, serial } from "../../src/vsoa/handlers.ts";
import { Publisher } from "../../src/vsoa/publisher.ts";
import { Regulator } from "../../src/vsoa/regulator.ts";
import { Server } from "../../src/vsoa/server.ts";
import { Timer } from "../../src/vsoa/timer.ts";
import { WorkQueue } from "../../src/vsoa/work_queue.ts";
import { assert } from "../support/assert.ts";
import { eventually } from "../support/world.ts";

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

function recordingServer() {
  const sent = [];
  const publish = (_url, { param }) => sent.push([performance.now(), param]);
  return { sent, publish, isSubscribed: () => true };
}

Deno.test("a regulator hands on the first at once, and then the latest of each period", async () => {
  using time = fakeTime();
  const client = new Client();
  const regulator = Regulator.slot(client, 1000, "/a/").slot("/b");
  const seen = [];
  regulator.on("message", (url, { param }) => seen.push(`${performance.now()} ${url} ${param}`));
  const receive = (url, param) => client.emit("message", url, { param }, false);
  for (const param of [1, 2, 3]) for (const url of ["/a/x", "/a", "/b", "/c"]) receive(url, param);
  regulator.unslot("/b");
  await time.advance(1100);
  receive("/a", 4);
  regulator.period(200);
  await time.advance(5000);
  assert.deepEqual(seen, ["0 /a/x 1", "1000 /a 3", "1000 /a/x 3", "1200 /a 4"]);
  assert.equal(time.timers, 0);
  regulator.close();
  assert.equal(client.listenerCount("message"), 0);
  assert.throws(() => regulator.slot("/a"), { code: "CLOSED" });
  assert.throws(() => new Regulator(client, 0), /period/);
});

Deno.test("a regulator holds a bounded number of URLs", () => {
  using _ = fakeTime();
  using regulator = Regulator.slot(new Client(), 1000, "/");
  for (let i = 0; i <= 100_000; i++) regulator.update(`/${i}`);
  assert.deepEqual([regulator.update("/more"), regulator.update("/7")], [false, true]);
  assert.deepEqual(regulator.inspect().queues.held, { depth: 1e5, limit: 1e5, overflows: 1 });
});

Deno.test("regulators, publishers and queued handlers work on a real server", async () => {
  await using server = new Server();
  const gate = Promise.withResolvers();
  server.on(
    "/slow",
    serial((cli, { seqno }) => gate.promise.then(() => cli.reply(0, seqno)), { maxQueued: 1 }),
  );
  server.on("/broken", serial(() => assert.fail("broken")));
  await server.start({ addr: "127.0.0.1", port: 0 });
  await using client = new Client();
  await client.connect(server.address());
  await client.subscribe("/");
  const seen = [];
  client.on("message", (_url, { param }) => seen.push(param));
  using regulator = Regulator.slot(server, 20, "/fast");
  for (let param = 1; param <= 100; param++) regulator.update("/fast", { param });
  assert.throws(() => regulator.update("/fast", { data: new Uint8Array(300_000) }), /262/);
  assert.throws(() => regulator.update("/fast", { data: new Uint8Array(70_000) }, true), /65507/);
  await eventually(() => assert.deepEqual(seen, [1, 100]));
  using publisher = new Publisher(server, "/event", () => ({ param: "now" }));
  publisher.trigger();
  await eventually(() => assert.equal(seen[2], "now"));
  const accepted = [client.fetch("/slow"), client.fetch("/slow")];
  await assert.rejects(client.fetch("/slow"), { status: 6 });
  gate.resolve();
  await Promise.all(accepted);
  await assert.rejects(client.fetch("/broken"), { status: 199 });
});

Deno.test("a parallel handler keeps to its concurrency, and runs no call late", async () => {
  using time = fakeTime();
  const seen = [];
  const cli = { reply: (status, seqno) => seen.push([performance.now(), seqno, status]) };
  const handler = parallel((cli, { seqno }) => sleep(100).then(() => cli.reply(0, seqno)), {
    concurrency: 2,
    maxWait: 150,
  });
  for (const seqno of [1, 2, 3, 4, 5]) handler(cli, { seqno }, {});
  await time.advance(1000);
  seen.sort((a, b) => a[1] - b[1]);
  assert.deepEqual(seen, [[100, 1, 0], [100, 2, 0], [200, 3, 0], [200, 4, 0], [200, 5, 4]]);
});

Deno.test("a work queue keeps order, outlives a failure, and is bounded", async () => {
  using time = fakeTime();
  const queue = new WorkQueue({ maxQueued: 3 });
  const ran = [];
  const job = (ms) => sleep(ms).then(() => ran.push(ms));
  const extra = () => ran.push("extra");
  const first = queue.add(job, 30);
  const broken = queue.add(() => assert.fail("broken"));
  queue.add(job, 10);
  assert.deepEqual([queue.addIfNotQueued(extra), queue.addIfNotQueued(extra)], [true, false]);
  assert.throws(() => queue.add(job, 1), { code: "QUEUE_FULL" });
  assert.deepEqual([queue.delete(extra), queue.isQueued(extra)], [true, false]);
  await time.advance(40);
  assert.deepEqual([ran, await first], [[30, 10], 1]);
  await assert.rejects(broken, /broken/);
  queue.add(job, 5);
  const dropped = queue.add(extra);
  await time.advance(1);
  await Promise.all([queue.close(), time.advance(10)]);
  await assert.rejects(dropped, { code: "CANCELLED" });
  assert.deepEqual(ran, [30, 10, 5]);
  assert.throws(() => queue.add(extra), { code: "CLOSED" });
});

Deno.test("a timer fires once or keeps its beat, even when its callback throws", async () => {
  using time = fakeTime();
  using timer = new Timer();
  const fired = [];
  timer.start(5, () => fired.push("replaced")).start(10, (word) => fired.push(word), 0, "once");
  await time.advance(100);
  assert.equal(timer.isStarted(), false);
  timer.start(10, () => {
    if (fired.push(performance.now()) === 4) timer.stop();
    throw new Error("broken");
  }, 50);
  await time.advance(1000);
  assert.deepEqual([fired, time.timers], [["once", 110, 160, 210], 0]);
  assert.throws(() => timer.start(-1, () => {}), /timeout/);
});

Deno.test("a publisher keeps its beat past slow, failed and hung messages", async () => {
  using time = fakeTime();
  const server = recordingServer();
  const steps = [() => sleep(30), () => assert.fail("broken"), () => sleep(400)];
  let made = 0;
  const produce = async () => {
    const param = ++made;
    await steps[param - 1]?.();
    return { param };
  };
  using publisher = new Publisher(server, "/a", produce, { period: 100, timeout: 250 });
  await time.advance(250);
  assert.equal(publisher.inspect().problem, "broken");
  await time.advance(500);
  assert.deepEqual(server.sent, [[130, 1], [600, 4], [700, 5]]);
  server.isSubscribed = () => false;
  await time.advance(1000);
  assert.equal(made, 5);
  assert.deepEqual(publisher.inspect(), {
    state: "waiting",
    counters: { published: 3, failed: 2 },
  });
});

Deno.test("triggers that come while a message is made bring one more", async () => {
  using time = fakeTime();
  const server = recordingServer();
  const publisher = new Publisher(server, "/a", () => sleep(10).then(() => ({ param: "x" })));
  for (let i = 0; i < 50; i++) publisher.trigger();
  await time.advance(100);
  publisher.trigger();
  publisher.close();
  await time.advance(100);
  assert.deepEqual([server.sent, time.timers], [[[10, "x"], [20, "x"]], 0]);
});
