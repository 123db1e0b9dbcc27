import { once } from "node:events";
import net from "node:net";
import { frame, FrameType } from "../../actors/messages.ts";
import { encodeFrame } from "../../src/vsoa/codec.ts";
import { Client, code, Server } from "../../src/vsoa/mod.ts";
import { assert } from "../support/assert.ts";
import { makeCertificates, tlsTest } from "../support/certificates.ts";
import { eventually, freePort, tempFolder } from "../support/world.ts";

async function started(options, tls) {
  const server = new Server(options);
  server.on("/echo", (cli, request, payload) => cli.reply(0, request.seqno, payload));
  await server.start({ port: 0 }, tls);
  return server;
}

async function connected(server, options) {
  const client = new Client(options);
  await client.connect(server.address());
  return client;
}

Deno.test("a server binds loopback unless told otherwise, and a port in use is named", async () => {
  await using server = await started();
  assert.equal(server.address().addr, "127.0.0.1");
  await assert.rejects(
    new Server().start(server.address()),
    /127.0.0.1:\d+: the port is already in use/,
  );
});

Deno.test("any JSON and any bytes make the round trip", async () => {
  await using server = await started();
  await using client = await connected(server);
  for (const param of [0, false, null, "", "größe", { a: [1] }]) {
    assert.deepEqual((await client.fetch("/echo", {}, { param })).payload, { param });
  }
  const { payload } = await client.fetch("/echo", {}, {
    data: Uint8Array.of(1, 2, 3, 4),
    offset: 1,
    length: 2,
  });
  assert.deepEqual([...payload.data], [2, 3]);
});

Deno.test("the longest route wins, whatever the order of registration", async () => {
  await using server = await started();
  await using client = await connected(server);
  await assert.rejects(client.fetch("/x"), { message: "status", status: code.INVALID_URL });
  for (const route of ["/", "/a/", "/a/b/", "/a/b"]) {
    server.on(route, (cli, { seqno }) => cli.reply(0, seqno, { param: route }));
  }
  const routed = async (url) => (await client.fetch(url)).payload.param;
  const routes = await Promise.all(["/a/b", "/a/b/c", "/a/bc", "/a", "/x"].map(routed));
  assert.deepEqual(routes, ["/a/b", "/a/b/", "/a/", "/a/", "/"]);
});

Deno.test("a handler that throws or rejects costs its caller a status and nothing else", async () => {
  await using server = await started();
  await using client = await connected(server);
  server.on("/throws", () => assert.fail("boom"));
  server.on("/rejects", () => Promise.reject(new Error("boom")));
  for (const url of ["/throws", "/rejects"]) {
    await assert.rejects(client.fetch(url), { status: 199 });
  }
  await client.fetch("/echo");
});

Deno.test("a publish reaches each subscriber once, until it unsubscribes", async () => {
  await using server = await started();
  await using client = await connected(server);
  const heard = [];
  client.on("message", (url) => heard.push(url));
  await client.subscribe(["/a/", "/a/b", "/c"]);
  for (const url of ["/a/b", "/a", "/ab", "/c/d", "/c"]) server.publish(url);
  await client.unsubscribe();
  server.publish("/a/b");
  await client.ping();
  assert.deepEqual([heard, server.isSubscribed("/a/b")], [["/a/b", "/a", "/c"], false]);
});

Deno.test("the callback forms of the API work", async () => {
  await using server = await started({ info: "hello" });
  await using client = new Client();
  const outcome = (start) => new Promise((resolve) => start((...args) => resolve(args)));
  const url = `vsoa://127.0.0.1:${server.address().port}`;
  assert.deepEqual(await outcome((done) => client.connect(url, done)), [undefined, "hello"]);
  assert.deepEqual(
    await outcome((done) => client.call("/echo", { method: "SET" }, { param: 1 }, done)),
    [undefined, { param: 1 }],
  );
  assert.equal((await outcome((done) => client.call("/nowhere", done)))[0].status, 3);
});

Deno.test("a close by the server fails pending calls at once, and the client can connect again", async () => {
  await using server = await started();
  const joins = [];
  server.onclient = (_, isConnected) => joins.push(isConnected);
  server.on("/bye", (cli) => cli.close());
  await using client = await connected(server);
  await assert.rejects(client.fetch("/bye"), { message: "no network" });
  await assert.rejects(client.fetch("/echo"), { message: "closed" });
  await client.connect(server.address());
  assert.deepEqual([joins, server.count(), client.connected], [[true, false, true], 1, true]);
});

Deno.test("a refused connection says where and why", async () => {
  await using client = new Client();
  await assert.rejects(client.connect({ port: freePort() }), {
    detail: /127.0.0.1:\d+: the connection was refused/,
  });
});

Deno.test("a client that stops reading is cut off, and the others miss nothing", async () => {
  await using server = await started({ maxBacklog: 1 << 20 });
  await using reader = await connected(server);
  let heard = 0;
  reader.on("message", () => heard++);
  await reader.subscribe("/a");
  const stalled = await Deno.connect({ hostname: "127.0.0.1", port: server.address().port });
  await stalled.write(encodeFrame(frame(FrameType.SERVER_INFO)));
  await stalled.write(encodeFrame(frame(FrameType.SUBSCRIBE, { url: "/a" })));
  await eventually(() => assert.equal(server.count(), 2));
  let published = 0;
  for (; server.count() === 2 && published < 1000; published++) {
    server.publish("/a", { data: new Uint8Array(100_000) });
    await reader.ping();
  }
  stalled.close();
  assert.deepEqual([server.count(), heard, server.inspect().queues.backlog.overflows], [
    1,
    published,
    1,
  ]);
});

Deno.test("garbage costs only its sender, and connections past the limit are closed", async () => {
  await using server = await started({ maxClients: 2 });
  await using client = await connected(server);
  await once(
    net.connect(server.address().port, "127.0.0.1").on("error", () => {}).end(
      "GET / HTTP/1.1\r\nHost: x\r\n\r\n",
    ),
    "close",
  );
  await using _second = await connected(server);
  await using third = new Client();
  await assert.rejects(third.connect(server.address()), { code: "NO_NETWORK" });
  await client.fetch("/echo");
});

Deno.test("datagrams find their handler on both channels, and an oversized one names the limit", async () => {
  await using server = await started();
  await using client = await connected(server);
  const echoTo = (url) => (cli, _, payload, quick) => cli.datagram(url, payload, quick);
  server.onDatagram("/a/", echoTo("/routed")).ondata = echoTo("/default");
  for (const [url, echoed, quick] of [["/a/b", "/routed", true], ["/b", "/default", false]]) {
    client.datagram(url, { param: 1 }, quick);
    assert.deepEqual(await once(client, "datagram"), [echoed, { param: 1 }, quick]);
  }
  assert.throws(() => client.datagram("/a", { data: new Uint8Array(65_500) }, true), /65507/);
});

Deno.test("logins can be judged slowly, and publishes obey authed and authorize", async () => {
  await using server = await started({
    authenticate: (password) => Promise.resolve(password === "right"),
    authorize: (_, url) => url !== "/secret",
  });
  await assert.rejects(connected(server, { passwd: "wrong" }), { status: 1 });
  await using client = await connected(server, { passwd: "right" });
  const messages = client.messages("/");
  await messages.subscribed;
  for (const [url, authed] of [["/a", false], ["/secret", true], ["/b", true]]) {
    server.clients()[0].authed = authed;
    server.publish(url);
  }
  assert.equal((await messages.next()).value.url, "/b");
  server.clients()[0].close();
  await assert.rejects(messages.next(), { code: "NO_NETWORK" });
});

Deno.test("a new password holds for later logins only", async () => {
  await using server = await started({ passwd: "old" });
  await using client = await connected(server, { passwd: "old" });
  server.setPassword("new");
  await assert.rejects(connected(server, { passwd: "old" }), { status: 1 });
  await client.ping();
});

Deno.test("a loop that falls behind gets what was kept, then an error, and unsubscribes", async () => {
  await using server = await started();
  await using client = await connected(server);
  await client.subscribe("/kept");
  const messages = client.messages(["/a", "/kept"], { limit: 2 });
  await messages.subscribed;
  for (const param of [1, 2, 3]) server.publish("/a", { param });
  await eventually(() => assert.ok(!server.isSubscribed("/a")));
  const read = [];
  await assert.rejects(async () => {
    for await (const { payload } of messages) read.push(payload.param);
  }, { code: "INSUFFICIENT_RESOURCES" });
  assert.deepEqual([read, server.isSubscribed("/kept")], [[1, 2], true]);
});

Deno.test("a signal ends a call, and unanswered calls are bounded", async () => {
  await using server = await started();
  await using client = await connected(server);
  server.on("/never", () => {});
  const signal = AbortSignal.timeout(1);
  await assert.rejects(client.fetch("/never", { signal }), { name: "TimeoutError" });
  for (let n = 0; n < 26; n++) {
    for (let m = 0; m < 10; m++) client.call("/never", {}, { data: new Uint8Array(260_000) });
    await client.ping();
  }
  await assert.rejects(client.fetch("/echo"), { status: code.NO_MEMORY });
});

Deno.test("a client that asks for far more than the backlog at once is slowed, not cut off", async () => {
  await using server = await started({ maxBacklog: 1 << 20 });
  await using client = await connected(server);
  server.on("/big", (cli, { seqno }) => cli.reply(0, seqno, { data: new Uint8Array(200_000) }));
  const replies = await Promise.all(Array.from({ length: 100 }, () => client.fetch("/big")));
  assert.ok(replies.every(({ payload }) => payload.data.length === 200_000));
});

Deno.test("raw params pass as text; deep JSON is refused; a syncer skips __proto__", async () => {
  await using server = await started();
  await using client = await connected(server, { rawParam: true });
  const target = { a: { b: 1, c: 2 } };
  server.on("/state", (...call) => server.syncer(...call, target));
  const set = (param) => client.fetch("/state", { method: "SET" }, { param });
  await set('{"a":{"b":5},"__proto__":{"polluted":1}}');
  await assert.rejects(
    set("[".repeat(129) + "]".repeat(129)),
    (error) => /128/.test(error.payload.param),
  );
  await assert.rejects(set("5"), { status: code.ARGUMENTS });
  assert.equal((await client.fetch("/state")).payload.param, '{"a":{"b":5,"c":2}}');
  assert.equal(target.polluted, undefined);
});

Deno.test("a connection that never logs in gives way to one that does", async () => {
  await using server = await started({ maxClients: 1 });
  const closed = once(net.connect(server.address().port, "127.0.0.1").resume(), "close");
  await eventually(() => assert.equal(server.count(true), 1));
  await using client = await connected(server);
  await closed;
  assert.ok(client.connected);
});

tlsTest("TLS verifies both sides, follows SNI, and carries the quick channel", async () => {
  using folder = tempFolder();
  const { ca, locked, other, client: operator, stranger } = makeCertificates(folder.path);
  await using server = await started({}, {
    ...locked,
    ca,
    requestCert: true,
    sni: { "other.test": other },
  });
  await using client = new Client();
  for (
    const tls of [operator, { ca }, { ca, ...stranger }, { ca, ...operator, server: "no.test" }]
  ) {
    await assert.rejects(client.connect(server.address(), tls), { code: "NO_NETWORK" });
  }
  await client.connect(server.address(), { ca, ...operator, server: "other.test" });
  assert.deepEqual([client.certificate().subject.CN, server.clients()[0].identity], [
    "other.test",
    "operator",
  ]);
  server.clients()[0].datagram("/a", { param: 1 }, true);
  assert.deepEqual(await once(client, "datagram"), ["/a", { param: 1 }, false]);
});

tlsTest("an SNICallback that throws costs one handshake", async () => {
  using folder = tempFolder();
  const { ca, server: identity, other } = makeCertificates(folder.path);
  const SNICallback = () => assert.fail("boom");
  await using server = await started({}, {
    ...identity,
    sni: { "other.test": other },
    SNICallback,
  });
  await using client = new Client();
  await assert.rejects(client.connect(server.address(), { ca, server: "no.test" }, 3000), {
    code: "NO_NETWORK",
  });
  await client.connect(server.address(), { ca, server: "other.test" });
});

Deno.test("a publish reaches the client of the highest priority first", async () => {
  const order = [];
  await using server = await started({ authorize: (cli) => order.push(cli.identity) > 0 });
  await using first = await connected(server);
  await using second = await connected(server);
  for (const client of [first, second]) await client.subscribe("/a");
  server.clients().forEach((cli, n) => (cli.identity = `p${n}`, cli.priority(n)));
  server.publish("/a");
  assert.deepEqual(order, ["p1", "p0"]);
});

Deno.test("a close ends the streams of the server", async () => {
  await using server = await started();
  await using client = await connected(server);
  const waiting = server.createStream();
  server.on(
    "/file",
    (cli, { seqno }) => cli.reply(0, seqno, server.createStream().end("hi").tunid),
  );
  const stream = client.createStream((await client.fetch("/file")).tunid);
  assert.equal((await stream.toArray()).join(""), "hi");
  await server.close();
  assert.ok(waiting.destroyed);
});
