import { frame, FrameFlag, FrameType } from "../../actors/messages.ts";
import { watchedActor } from "../../actors/run_actor.ts";
import { connectionMachine } from "../../actors/vsoa/connection.ts";
import { Numbered } from "../../actors/vsoa/numbered.ts";
import { PendingRequests } from "../../actors/vsoa/pending_requests.ts";
import { remoteClientMachine } from "../../actors/vsoa/remote_client.ts";
import { MAX_SUBSCRIPTIONS, Subscriptions } from "../../actors/vsoa/subscriptions.ts";
import { UnansweredCalls } from "../../actors/vsoa/unanswered_calls.ts";
import { matches, patternsFor } from "../../actors/vsoa/urls.ts";
import { fakeTime } from "../../src/testing/fake_time.ts";
import * as fc from "fast-check";
import { assert } from "../support/assert.ts";

function fakeLink() {
  const link = {
    open: true,
    sent: [],
    send: (sent) => link.sent.push(sent),
    close: () => link.open = false,
    hold: (frames) => link.held = frames,
  };
  return link;
}

function remoteClient() {
  const link = fakeLink();
  const heard = [];
  const server = {
    admits: (password) => password === "secret",
    greeting: () => ({ param: '"info"' }),
    joined: () => heard.push("joined"),
    called: ({ url }) => url === "/bye" ? link.close() : heard.push(url),
    subscribe: (patterns) => (heard.push(patterns), 0),
    unsubscribe: (patterns) => heard.push(patterns),
    lost: () => heard.push("lost"),
  };
  const actor = watchedActor(
    remoteClientMachine,
    { link, server },
    (error) => assert.ifError(error),
  ).start();
  const read = (...frames) => actor.send({ type: "frames", frames });
  link.resume = () => read(...link.held);
  return { link, heard, read, statuses: () => link.sent.map(({ status }) => status) };
}

const hello = (passwd) => frame(FrameType.SERVER_INFO, { param: JSON.stringify({ passwd }) });
const call = (url) => frame(FrameType.RPC, { url });

Deno.test("a remote client has five seconds to shake hands", async () => {
  using time = fakeTime();
  const [silent, prompt] = [remoteClient(), remoteClient()];
  await time.advance(4999);
  prompt.read(hello("secret"));
  assert.ok(silent.link.open);
  await time.advance(1);
  assert.deepEqual([silent.link.open, prompt.link.open, time.timers], [false, true, 0]);
});

Deno.test("without the password, a remote client gets status 1 and nothing is served", () => {
  for (const first of [hello("wrong"), hello(), call("/a"), frame(0, { param: "null" })]) {
    const { link, heard, read, statuses } = remoteClient();
    read(first, call("/a"));
    assert.deepEqual([statuses(), heard, link.open], [[1], [], false]);
  }
});

Deno.test("frames that came with the handshake are served in order, until a handler closes", () => {
  const { heard, read } = remoteClient();
  read(hello("secret"), call("/a"), call("/b"), call("/bye"), call("/c"));
  assert.deepEqual(heard, ["joined", "/a", "/b"]);
});

Deno.test("a bad URL or subscription gets status 2", () => {
  const { heard, read, statuses } = remoteClient();
  read(
    hello("secret"),
    call("a"),
    frame(FrameType.SUBSCRIBE),
    frame(FrameType.SUBSCRIBE, { param: '["/a",5]' }),
    frame(FrameType.SUBSCRIBE, { url: "/a".repeat(33) }),
    frame(FrameType.SUBSCRIBE, { param: '["/a","/b/"]' }),
    frame(FrameType.UNSUBSCRIBE),
    frame(FrameType.NOOP),
  );
  assert.deepEqual(statuses(), [0, 2, 2, 2, 2, 0, 0]);
  assert.deepEqual(heard, ["joined", ["/a", "/b/"], null]);
});

function connection(ping, turbo = 0) {
  const link = fakeLink();
  const requests = new PendingRequests();
  const heard = [];
  const client = {
    connected: () => heard.push("connected"),
    received: ({ url }) => heard.push(url),
  };
  const input = {
    link,
    requests,
    client,
    ping,
    turbo,
    peer: "plant:3001",
    password: "secret",
    timeout: 1000,
  };
  const error = () => actor.getSnapshot().context.error;
  const actor = watchedActor(connectionMachine, input, () => requests.failAll(error())).start();
  const answer = (status = 0) => {
    const reply = { ...link.sent.at(-1), flags: FrameFlag.REPLY, status };
    actor.send({ type: "frames", frames: [reply] });
  };
  return { actor, link, requests, heard, answer, error };
}

Deno.test("one deadline covers dialling and the handshake", async () => {
  using time = fakeTime();
  const { actor, link, error } = connection();
  await time.advance(600);
  actor.send({ type: "opened" });
  assert.equal(link.sent[0].param, '{"passwd":"secret"}');
  await time.advance(400);
  assert.equal(error().detail, "plant:3001 did not answer within 1000 ms");
});

Deno.test("a refused login ends the connection with its status", () => {
  const { actor, answer, error, heard } = connection();
  actor.send({ type: "opened" });
  answer(1);
  assert.deepEqual([error().message, error().status, heard], ["status", 1, []]);
});

Deno.test("only pings missed in a row drop a connection", async () => {
  using time = fakeTime();
  const { actor, answer, error } = connection({ interval: 1000, timeout: 500, lost: 2 });
  actor.send({ type: "opened" });
  answer();
  await time.advance(2100);
  answer();
  await time.advance(2399);
  assert.equal(error(), undefined);
  await time.advance(1);
  assert.deepEqual([error().message, time.timers], ["ping timeout", 0]);
});

Deno.test("each request times out at its own deadline, on one timer", async () => {
  using time = fakeTime();
  const link = fakeLink();
  const requests = new PendingRequests();
  const ends = [];
  for (const timeout of [300, 100, 200]) {
    requests.send(link, call("/a"), timeout, ({ code }) => ends.push([performance.now(), code]));
  }
  assert.equal(time.timers, 1);
  requests.answer(link.sent[2]);
  await time.advance(1000);
  requests.answer(link.sent[0]);
  assert.deepEqual(ends, [[0, undefined], [100, "NO_RESPONDING"], [300, "NO_RESPONDING"]]);
});

Deno.test("numbered items are found as in a map, and no number comes twice", async () => {
  const steps = fc.array(fc.option(fc.nat(150), { freq: 2 }), { maxLength: 400, size: "max" });
  const property = fc.property(steps, (steps) => {
    const [numbered, model] = [new Numbered(), new Map()];
    let last = 0;
    for (const taken of steps) {
      if (taken === null) {
        const item = { seqno: numbered.nextNumber() };
        assert.ok(item.seqno > last);
        numbered.add(item);
        model.set(last = item.seqno, item);
      } else {
        assert.equal(numbered.take(taken), model.get(taken));
        model.delete(taken);
      }
    }
    assert.deepEqual([numbered.size, numbered.all()], [model.size, [...model.values()]]);
  });
  await fc.assert(property, { seed: 1 });
});

Deno.test("patterns match as the VSOA documents say", () => {
  assert.deepEqual(patternsFor("/a/b"), ["/a/b", "/a/b/", "/a/", "/"]);
  assert.deepEqual(patternsFor("/a/"), ["/a/", "/"]);
  assert.deepEqual(patternsFor("/"), ["/"]);
  assert.ok(patternsFor("/a".repeat(30_000)).length < 40);
  assert.deepEqual(["/a", "/a/b/c", "/ab"].map((url) => matches("/a/", url)), [true, true, false]);
});

Deno.test("the index finds the same subscribers as a scan would", async () => {
  const url = fc.stringMatching(/^\/[ab/]{0,5}$/);
  const property = fc.property(fc.array(fc.array(url)), url, (clients, published) => {
    const index = new Subscriptions();
    clients.forEach((patterns, client) => index.add(client, patterns));
    const scanned = [...clients.keys()].filter((client) =>
      clients[client].some((one) => matches(one, published))
    );
    assert.deepEqual(new Set(index.subscribersOf(published)), new Set(scanned));
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

Deno.test("subscriptions past the limit are refused whole", () => {
  const index = new Subscriptions();
  const patterns = Array.from({ length: MAX_SUBSCRIPTIONS + 1 }, (_, n) => `/${n}`);
  assert.equal(index.add("client", patterns), undefined);
  assert.equal(index.has("client", "/0"), false);
});

Deno.test("turbo pings go out only while a call is pending", async () => {
  using time = fakeTime();
  const { actor, link, requests, answer } = connection(undefined, 25);
  actor.send({ type: "opened" });
  answer();
  await time.advance(100);
  requests.send(link, call("/a"), 60, () => {});
  await time.advance(200);
  actor.send({ type: "close" });
  assert.deepEqual([link.sent.map(({ type }) => type), time.timers], [[0, 1, 0xfe, 0xfe], 0]);
});

Deno.test("calls that are never answered stop counting after a minute", async () => {
  using time = fakeTime();
  const calls = new UnansweredCalls();
  for (let n = 0; n < 65_535; n++) calls.add(7, 1);
  assert.ok(calls.isFull());
  await time.advance(60_000);
  assert.ok(!calls.isFull());
});
