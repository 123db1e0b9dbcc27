// What happens when user code, or a failure, comes in the middle of something else.
import { once } from "node:events";
import { frame, FrameType } from "../../actors/messages.ts";
import { Subscriptions } from "../../actors/vsoa/subscriptions.ts";
import { connectTcp } from "../../src/net/tcp.ts";
import { fakeTime, memoryNetwork } from "../../src/testing/mod.ts";
import { encodeFrame, FrameReader, MAX_PACKET } from "../../src/vsoa/codec.ts";
import { Client, Proxy, Regulator, Robot, Server } from "../../src/vsoa/mod.ts";
import { assert } from "../support/assert.ts";
import { eventually } from "../support/world.ts";

const ADDRESS = { port: 3001 };
const LARGE = { data: new Uint8Array(250_000) };

async function rig(options) {
  const stack = new AsyncDisposableStack();
  const time = stack.use(fakeTime());
  stack.use(memoryNetwork());
  const server = stack.use(new Server(options));
  server.on("/echo", (cli, { seqno }, payload) => cli.reply(0, seqno, payload));
  await server.start(ADDRESS);
  const connect = async () => {
    const client = stack.use(new Client());
    await client.connect(ADDRESS);
    return client;
  };
  return Object.assign(stack, { time, server, connect });
}

Deno.test("the call that overflows a client's backlog fails at once, and leaves no timer", async () => {
  await using at = await rig();
  const client = await at.connect();
  const codes = [];
  while (client.connected) codes.push(client.call("/echo", {}, LARGE).catch(({ code }) => code));
  await at.time.advance(2000);
  const timers = at.time.timers;
  await at.time.advance(60_000);
  assert.deepEqual([new Set(await Promise.all(codes)), timers], [new Set(["SEND_TIMEOUT"]), 0]);
});

Deno.test("a client that is closed in the turn of its overflow emits no error", async () => {
  await using at = await rig();
  const client = await at.connect();
  const errors = [];
  client.on("error", (error) => errors.push(error));
  while (client.connected) client.datagram("/a", LARGE);
  await client.close();
  assert.deepEqual(errors, []);
});

Deno.test("what onclient publishes about a cut-off follows the publish that caused it", async () => {
  await using at = await rig({ maxBacklog: MAX_PACKET });
  const [slow, other] = [await at.connect(), await at.connect()];
  await slow.subscribe(["/state", "/bulk"]);
  await other.subscribe("/state");
  const heard = [];
  other.on("message", (_, { param }) => heard.push(param));
  at.server.onclient = () => at.server.publish("/state", { param: "new" });
  at.server.publish("/bulk", LARGE);
  at.server.publish("/state", { param: "old", data: new Uint8Array(20_000) });
  await at.time.advance(0);
  assert.deepEqual(heard, ["old", "new"]);
});

Deno.test("a priority set during the login follows the greeting, and no call is lost", async () => {
  await using at = await rig({
    authenticate(_, cli) {
      cli.priority(3);
      assert.throws(() => cli.datagram("/early"), { code: "NO_CONNECTION" });
      return new Promise((resolve) => setTimeout(resolve, 10, true));
    },
  });
  const { SERVER_INFO, QOS, RPC } = FrameType;
  const reader = new FrameReader();
  const heard = [];
  const socket = connectTcp({ host: "127.0.0.1", ...ADDRESS }).on("data", (chunk) => {
    for (const { type, status } of reader.read(chunk)) heard.push([type, status]);
  });
  socket.write(encodeFrame(frame(SERVER_INFO)));
  socket.write(encodeFrame(frame(RPC, { url: "/echo" })));
  await at.time.advance(10);
  socket.destroy();
  assert.deepEqual(heard, [[SERVER_INFO, 0], [QOS, 3], [RPC, 0]]);
});

Deno.test("a client that permit closes is served nothing, and keeps no subscription", async () => {
  await using at = await rig({ permit: (cli) => (cli.close(), true) });
  const served = [];
  at.server.on("/write", () => served.push("call")).ondata = () => served.push("datagram");
  const { add } = Subscriptions.prototype;
  at.defer(() => Subscriptions.prototype.add = add);
  Subscriptions.prototype.add = () => void served.push("subscription");
  (await at.connect()).call("/write");
  (await at.connect()).datagram("/write");
  (await at.connect()).subscribe("/a");
  await at.time.advance(0);
  assert.deepEqual([served, at.server.count()], [[], 0]);
});

Deno.test("disconnect is the last event of a remote client", async () => {
  await using at = await rig();
  const client = await at.connect();
  const heard = [];
  for (const event of ["subscribe", "disconnect"]) {
    at.server.clients()[0].on(event, () => heard.push(event));
  }
  at.server.on("/bye", (cli) => cli.close());
  client.subscribe("/a");
  client.call("/bye");
  await at.time.advance(0);
  assert.deepEqual(heard, ["disconnect"]);
});

Deno.test("a listener that throws or rejects keeps no other from its event", async () => {
  await using at = await rig();
  await using robot = new Robot({ servers: [ADDRESS], subscribe: ["/a"] });
  using regulator = Regulator.slot(robot, 10, "/a");
  const heard = [];
  const listen = (name, emitter, ...events) => {
    for (const event of events) {
      emitter.on(event, () => assert.fail("throws"));
      emitter.on(event, () => Promise.reject(new Error("rejects")));
      emitter.on(event, () => heard.push(`${name} ${event}`));
    }
  };
  at.server.onclient = (cli, isNew) => isNew && listen("cli", cli, "subscribe", "disconnect");
  listen("robot", robot, "connect", "message", "disconnect");
  listen("regulator", regulator, "message");
  await at.time.advance(0);
  at.server.publish("/a");
  at.server.clients()[0].close();
  await at.time.advance(0);
  assert.deepEqual(heard.sort(), [
    "cli disconnect",
    "cli subscribe",
    "regulator message",
    "robot connect",
    "robot disconnect",
    "robot message",
  ]);
});

Deno.test("a call counts as answered though its handler goes on to answer another", async () => {
  await using at = await rig();
  const client = await at.connect();
  let waiting;
  at.server.on("/wait", (_, { seqno }) => waiting = seqno);
  at.server.on("/wake", (cli, { seqno }) => (cli.reply(0, seqno), cli.reply(0, waiting)));
  for (let n = 0; n < 300; n++) {
    await Promise.all([client.call("/wait"), client.call("/wake", {}, LARGE)]);
  }
  assert.equal(at.server.inspect().counters.refusedCalls, 0);
});

Deno.test("calls that are held up and let go again are served once each, in order", async () => {
  await using at = await rig({ maxBacklog: 4 * MAX_PACKET });
  const client = await at.connect();
  const [served, answered] = [[], []];
  at.server.on("/n", (cli, { seqno }, { param }) => {
    served.push(param);
    cli.reply(0, seqno, param % 3 ? {} : LARGE);
  });
  const numbers = [...Array(300).keys()];
  for (const param of numbers) {
    client.call("/n", {}, { param }, () => answered.push(param));
    if (param % 7 === 0) await Promise.resolve();
  }
  await at.time.advance(0);
  assert.deepEqual([served, answered], [numbers, numbers]);
});

Deno.test("a reply without the number of its call is refused, not sent astray", async () => {
  await using at = await rig();
  await at.connect();
  for (const seqno of [undefined, { seqno: 1 }, -1]) {
    assert.throws(() => at.server.clients()[0].reply(0, seqno), /seqno must be/);
  }
});

Deno.test("a proxy's close waits for a rule that was removed just before", async () => {
  await using server = new Server();
  await server.start({ addr: "127.0.0.1", port: 0 });
  const proxy = new Proxy();
  proxy.add("/a", {}, server.address());
  await eventually(() => assert.ok(server.isSubscribed("/")));
  const ends = [];
  await Promise.all([
    proxy.delete("/a").then(() => ends.push("rule")),
    proxy.close().then(() => ends.push("proxy")),
  ]);
  assert.deepEqual(ends, ["rule", "proxy"]);
});

Deno.test("a regulator hands on nothing from before its robot's disconnect", async () => {
  await using at = await rig();
  await using robot = new Robot({ servers: [ADDRESS], subscribe: ["/a"] });
  using regulator = Regulator.slot(robot, 100, "/a");
  const heard = [];
  regulator.on("message", (_, { param }) => heard.push(param));
  robot.on("disconnect", () => heard.push("disconnect"));
  await once(robot, "connect");
  for (const param of [1, 2]) at.server.publish("/a", { param });
  at.server.clients()[0].close();
  await at.time.advance(200);
  regulator.close();
  assert.deepEqual([heard, robot.listenerCount("disconnect")], [[1, "disconnect"], 1]);
});

Deno.test("writes that wait for a stream's peer fail when it does not come", async () => {
  await using at = await rig();
  const codes = [];
  const stream = at.server.createStream(100);
  for (const text of ["a", "b"]) stream.write(text, (error) => codes.push(error.code));
  at.server.createStream(100).toWeb().writable.getWriter().write(new Uint8Array(1))
    .catch((error) => codes.push(error.code));
  await at.time.advance(200);
  assert.deepEqual(codes, Array(3).fill("STREAM_TIMEOUT"));
});

Deno.test("a second close of a server waits for the first", async () => {
  const server = new Server();
  await server.start({ addr: "127.0.0.1", port: 0 });
  await using client = new Client();
  await client.connect(server.address());
  const gone = once(client, "error");
  const first = server.close();
  await server.close();
  const wasFirstDone = await Promise.race([
    first.then(() => true),
    Promise.resolve().then(() => {}),
  ]);
  await Promise.all([first, gone]);
  assert.ok(wasFirstDone);
});
