import { once } from "node:events";
import { text } from "node:stream/consumers";
import { z } from "zod";
import { attachRouter } from "../../src/router/attach.ts";
import { logRequests, router, vpp } from "../../src/router/mod.ts";
import { MAX_WAITING_CALLS } from "../../src/router/waiting_calls.ts";
import { Client, Server } from "../../src/vsoa/mod.ts";
import { assert } from "../support/assert.ts";
import { eventually } from "../support/world.ts";

/** Connects to `server`. `get` and `set` give `[status, param]`. */
async function connect(server) {
  const client = new Client();
  await client.connect(server.address());
  const ask = (method) => (url, param) =>
    client.fetch(url, { method }, { param }).then(
      ({ payload }) => [0, payload?.param],
      ({ status, payload }) => [status, payload?.param],
    );
  const heard = [];
  client.on("message", (url, { param }) => heard.push([url, param]));
  return Object.assign(client, { get: ask("GET"), set: ask("SET"), heard });
}

function test(name, body, options) {
  Deno.test(name, async () => {
    await using app = vpp(options);
    await app.start(0, "127.0.0.1");
    await using client = await connect(app.server);
    await body(app, client);
  });
}

const says = (words) => (_req, res) => res.reply(words);
const fails = () => {
  throw new Error("the password is hunter2");
};

test("the closest route wins, in whatever order routes were added", async (app, client) => {
  for (const path of ["/a/", "/a/b/", "/a/:x", "/a/b"]) app.get(path, says(path));
  const expected = {
    "/a": "/a/",
    "/a/b": "/a/b",
    "/a/c": "/a/:x",
    "/a/b/c": "/a/b/",
    "/a/": "/a/",
  };
  for (const [url, path] of Object.entries(expected)) {
    assert.deepEqual(await client.get(url), [0, path], url);
  }
  assert.equal((await client.get("/ab"))[0], 3);
  assert.equal((await client.set("/a/b"))[0], 3);
});

test("parameters gather through mounted routers", async (app, client) => {
  app.use("/l/:line", router().use("/t", router().get("/:tank", (q, res) => res.reply(q.params))));
  assert.deepEqual(await client.get("/l/1/t/größe"), [0, { line: "1", tank: "größe" }]);
  assert.equal((await client.get("/l//t/2"))[0], 3);
});

test("payloads are converted", async (app, client) => {
  const bytes = Uint8Array.of(1, 2);
  const cases = [
    ["text", "text"],
    [0, "0"],
    [[1], [1]],
    [{ data: 1 }, { data: 1 }],
    [{ param: false }, false],
    [true, undefined],
    [bytes, undefined, [1, 2]],
    [{ data: bytes, offset: 1 }, undefined, [2]],
  ];
  app.get("/:at", (req, res) => res.reply(cases[req.params.at][0]));
  for (const [at, [, param, data]] of cases.entries()) {
    const { payload } = await client.fetch(`/${at}`);
    assert.deepEqual([payload?.param, payload?.data && [...payload.data]], [param, data]);
  }
});

test("a chain goes on after a promise or next, and ends in status 3", async (app, client) => {
  app.use(async (req) => void (req.locals.user = await "ann"));
  app.get("/a", (_q, _r, next) => (next(), next()), (req, res) => res.reply(req.locals.user));
  app.get("/late", (_req, res) => void setTimeout(() => res.reply("late")));
  app.get("/silent", async () => {});
  assert.deepEqual(await client.get("/a"), [0, "ann"]);
  assert.deepEqual(await client.get("/late"), [0, "late"]);
  assert.equal((await client.get("/silent"))[0], 3);
});

test("nothing runs behind a guard that refused", async (app, client) => {
  let writes = 0;
  const write = () => writes++;
  app.use("/a", async (_req, res) => res.reply(await "no", 5));
  app.use("/b", (_req, res, next) => (res.reply("no", 5), next()));
  app.use(router().set("/", write).dgram("/", write));
  for (const url of ["/a", "/a/", "/a//x", "/b/c/d"]) {
    client.datagram(url, { param: "x" });
    assert.deepEqual(await client.set(url), [5, "no"]);
  }
  assert.equal(writes, 0);
  client.datagram("/c", { param: "x" });
  await eventually(() => assert.equal(writes, 1));
});

test("every failure gets the default code, and none of its words", async (app, client) => {
  app.get("/throws", fails).get("/rejects", async () => fails(await 0));
  app.get("/next", (_req, _res, next) => next("hunter2"));
  app.get("/huge", says("x".repeat(300_000)));
  for (const url of ["/throws", "/rejects", "/next", "/huge"]) {
    assert.deepEqual(await client.get(url), [200, { error: "the handler failed" }]);
  }
}, { defaultErrorCode: 200 });

test("errors travel outwards until a handler answers", async (app, client) => {
  const seen = [];
  const inner = router().get("/x", fails).onError((error) => void seen.push(error.message))
    .onError((_error, _req, _res, next) => next(new Error("replaced")));
  app.onError((error, _req, res) => res.reply(error.message, 130)).use("/in", inner);
  app.get("/out", () => Promise.reject("plain"));
  assert.deepEqual(await client.get("/in/x"), [130, "replaced"]);
  assert.deepEqual(await client.get("/out"), [130, "plain"]);
  assert.deepEqual(seen, ["the password is hunter2"]);
});

test("a schema converts what passes, and gives the reason for the rest", async (app, client) => {
  const echo = (req, res) => res.reply([req.params, req.param]);
  const params = z.object({ n: z.coerce.number() });
  const param = z.object({ on: z.boolean().default(true) }).refine(
    async ({ on }) => await on,
    "off",
  );
  app.set("/a/:n", { params, param }, echo).set("/list", z.array(z.string()), echo);
  assert.deepEqual(await client.set("/a/7", {}), [0, [{ n: 7 }, { on: true }]]);
  assert.deepEqual(await client.set("/a/7", { on: false }), [2, { error: "param: off" }]);
  assert.match((await client.set("/a/x", {}))[1].error, /^params\.n: .*number/);
  const [status, { error }] = await client.set("/list", Array(10_000).fill(0));
  assert.equal(status, 2);
  assert.match(error, /^param\.0: .*; and 9990 more$/);
});

test("requests are logged with their outcome", async (app, client) => {
  const records = [];
  app.use(logRequests((record) => records.push(record))).set("/a", says("ok")).get("/b", fails);
  client.datagram("/d", { param: "x" });
  await Promise.all([client.set("/a", "secret"), client.get("/b"), client.get("/c")]);
  assert.deepEqual(
    records.map(({ method, url, status }) => `${method} ${url} ${status}`),
    ["DGRAM /d undefined", "SET /a 0", "GET /b 199", "GET /c 3"],
  );
  assert.doesNotMatch(JSON.stringify(records), /secret/);
});

test("a router publishes under each of its mounts", async (app, client) => {
  const inner = router();
  app.use("/a", inner).use("/b/", router().use("/c", inner));
  assert.equal(inner.isSubscribed("/x"), false);
  await client.subscribe("/");
  assert.equal(inner.isSubscribed("/x"), true);
  inner.publish(1, "/x").publish("two");
  app.publish("three", false, "/y");
  await client.ping();
  assert.deepEqual(client.heard, [
    ["/a/x", "1"],
    ["/b/c/x", "1"],
    ["/a", "two"],
    ["/b/c", "two"],
    ["/y", "three"],
  ]);
  app.use("/:line", inner);
  assert.throws(() => inner.publish("x"), /has no one URL/);
});

test("datagrams are answered on either channel", async (app, client) => {
  const got = [];
  client.on("datagram", (url, { param }, quick) => got.push([url, param, quick]));
  app.dgram("/ping/:n", (req, res) => res.datagram(req.params.n, req.quick, "/pong"));
  client.datagram("/ping/1", { param: "x" });
  await eventually(() => assert.equal(got.length, 1));
  client.datagram("/ping/2", { param: "x" }, true);
  await eventually(() => assert.deepEqual(got, [["/pong", "1", false], ["/pong", "2", true]]));
});

test("a call can be answered with a stream", async (app, client) => {
  app.get("/file", (_req, res) => res.createStream("name").end("content"));
  const { payload, tunid } = await client.fetch("/file");
  assert.equal(payload.param, "name");
  assert.equal(await text(client.createStream(tunid)), "content");
});

test("a held call times out, and its chain goes no further", async (app, client) => {
  let resume, writes = 0;
  app.set("/a", (_req, _res, next) => void (resume = next), () => writes++);
  assert.equal((await client.set("/a"))[0], 4);
  resume();
  assert.equal(writes, 0);
}, { replyTimeout: 5 });

test("one client's waiting calls are bounded, and freed when it leaves", async (app, client) => {
  let ended = 0;
  app.get("/hold", (_req, res) => void res.onReply(() => ended++)).get("/a", says("ok"));
  let cli;
  app.once("connect", (joined) => cli = joined);
  await using greedy = await connect(app.server);
  for (let seqno = 1e6; seqno < 1e6 + MAX_WAITING_CALLS; seqno++) {
    app.server.emit("/", cli, { url: "/hold", seqno, method: 0 }, {});
  }
  assert.equal((await greedy.get("/a"))[0], 6);
  assert.deepEqual(await client.get("/a"), [0, "ok"]);
  await greedy.close();
  await eventually(() => assert.equal(ended, MAX_WAITING_CALLS));
});

Deno.test("an application reports its clients, and can be started again", async () => {
  await using app = vpp().get("/a", says("ok"));
  const events = [];
  app.on("connect", (_cli, server) => events.push(server === app.server));
  app.on("disconnect", () => events.push("gone"));
  for (let round = 0; round < 2; round++) {
    await new Promise((resolve) => app.start(0, "127.0.0.1", 8, resolve));
    await using client = new Client();
    const connected = once(client, "connect");
    await client.connect(app.server.address());
    assert.deepEqual((await connected)[0], { name: "Vpp.js" });
    assert.equal((await client.fetch("/a")).payload.param, "ok");
    await new Promise((resolve) => app.stop(resolve));
  }
  assert.deepEqual(events, [true, "gone", true, "gone"]);
});

Deno.test("routers share a server with each other and with its own routes", async () => {
  await using server = new Server();
  server.on("/tags/", (cli, { seqno }) => cli.reply(0, seqno, { param: "own" }));
  await server.start({ addr: "127.0.0.1", port: 0 });
  await using client = await connect(server);
  const [first, second] = [router(), router()];
  using attached = attachRouter(server, first);
  using last = attachRouter(server, second);
  first.get("/tags/x", says("first")).get("/hold", () => {}).get("/both", (_q, _r, next) => next());
  first.use("/guarded", (_req, res) => res.reply("no", 5));
  second.get("/both", says("second")).get("/guarded", says("second"));
  assert.deepEqual(await client.get("/tags/x"), [0, "own"]);
  assert.deepEqual(await client.get("/both"), [0, "second"]);
  assert.deepEqual(await client.get("/guarded"), [0, "second"]);
  assert.equal((await client.get("/none"))[0], 3);
  const held = client.get("/hold");
  await client.subscribe("/");
  attached[Symbol.dispose]();
  assert.equal((await held)[0], 4);
  first.publish("first");
  second.publish("second");
  assert.equal((await client.get("/hold"))[0], 3);
  assert.deepEqual(client.heard, [["/", "second"]]);
  last[Symbol.dispose]();
  assert.equal(server.listenerCount("/"), 0);
});

Deno.test("mistakes in a route are refused when it is added", () => {
  const [outer, inner, ok] = [router(), router(), says("ok")];
  outer.use(inner);
  const mistakes = [
    [() => outer.get("a", ok), /begin it with/],
    [() => outer.get("/a//b", ok), /doubled slash/],
    [() => outer.get("/:a?", ok), /name each parameter/],
    [() => outer.get("/:a/:a", ok), /its own name/],
    [() => outer.get("/a"), /needs a function/],
    [() => outer.get("/a", { body: z.string() }, ok), /"body" is no such entry/],
    [() => outer.use((_error, _req, _res, _next) => {}), /onError/],
    [() => inner.use(outer), /inside itself/],
    [() => vpp({ defaultErrorCode: 1 }), /128 to 255/],
  ];
  for (const [mistake, words] of mistakes) assert.throws(mistake, words);
});
