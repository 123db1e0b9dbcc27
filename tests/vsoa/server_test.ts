import { once } from "node:events";
import net from "node:net";
import { frame, FrameType } from "../../actors/messages.ts";
import { encodeFrame } from "../../src/vsoa/codec.ts";
import { Client, code, Server } from "../../src/vsoa/mod.ts";
import { SocketLink } from "../../src/vsoa/socket_link.ts";
import { assert } from "../support/assert.ts";
import { eventually, freePort } from "../support/world.ts";

async function started(options) {
  const server = new Server(options);
  server.on("/echo", (cli, request, payload) => cli.reply(0, request.seqno, payload));
  await server.start({ port: 0 });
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

Deno.test("what is sent in one turn goes out in one write", async () => {
  const writes = [];
  const socket = { on() {}, writableLength: 0, write: (bytes) => writes.push(bytes.length) };
  const link = new SocketLink(socket, "peer", Infinity, () => {});
  for (let n = 0; n < 100; n++) link.send(frame(FrameType.PING));
  await Promise.resolve();
  assert.deepEqual(writes, [2000]);
});
