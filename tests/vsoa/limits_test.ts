import { once } from "node:events";
import { frame, FrameType } from "../../actors/messages.ts";
import { connectTcp } from "../../src/net/tcp.ts";
import { connectSocket } from "../../src/net/tls.ts";
import { bindUdp } from "../../src/net/udp.ts";
import { fakeTime, memoryNetwork } from "../../src/testing/mod.ts";
import { encodeFrame, FrameReader } from "../../src/vsoa/codec.ts";
import { Client, Server } from "../../src/vsoa/mod.ts";
import { assert } from "../support/assert.ts";
import { makeCertificates, tlsTest } from "../support/certificates.ts";
import { succeeds, testThatNeeds } from "../support/needs.ts";
import { eventually, tempFolder } from "../support/world.ts";

async function rig() {
  const stack = new AsyncDisposableStack();
  const time = stack.use(fakeTime());
  stack.use(memoryNetwork());
  const server = stack.use(new Server());
  await server.start({ port: 3001 });
  const client = stack.use(new Client());
  await client.connect({ port: 3001 });
  const dial = () => connectTcp({ host: "127.0.0.1", port: 3001 }).on("error", () => {});
  return Object.assign(stack, { time, server, client, dial });
}

Deno.test("connections that never log in are bounded, and keep nobody out", async () => {
  await using at = await rig();
  for (let n = 0; n < 4200; n++) at.dial().resume();
  await at.time.advance(0);
  assert.equal(at.server.count(true), 1 + 4096);
  await using late = new Client();
  await late.connect({ port: 3001 });
  await at.time.advance(6000);
  assert.deepEqual([at.server.count(true), at.client.connected, late.connected], [2, true, true]);
});

Deno.test("a login is at most 64 KiB", async () => {
  await using at = await rig();
  const hello = encodeFrame(frame(FrameType.SERVER_INFO, { data: new Uint8Array(200_000) }));
  const socket = at.dial().resume();
  socket.write(hello.subarray(0, 70_000));
  await at.time.advance(1);
  assert.deepEqual([socket.destroyed, at.server.count(true)], [true, 1]);
});

Deno.test("waiting streams are bounded for each address", async () => {
  await using at = await rig();
  at.server.on("/stream", (cli, { seqno }) => cli.reply(0, seqno, at.server.createStream().tunid));
  for (let n = 0; n < 256; n++) await at.client.fetch("/stream");
  await assert.rejects(at.client.fetch("/stream"), { status: 6 });
  await at.time.advance(10_001);
  assert.ok((await at.client.fetch("/stream")).tunid > 0);
});

Deno.test("the text that one client subscribes to is bounded", async () => {
  await using at = await rig();
  const batch = (round) =>
    Array.from({ length: 200 }, (_, n) => `/${round}/${n}/`.padEnd(1000, "x"));
  for (let round = 0; round < 40; round++) await at.client.subscribe(batch(round));
  await assert.rejects(at.client.subscribe(batch(40)), { status: 6 });
});

Deno.test("a quick datagram counts only from the client's own address", async () => {
  await using at = await rig();
  const heard = [];
  at.server.ondata = (_cli, url) => heard.push(url);
  const socket = at.dial();
  socket.write(encodeFrame(frame(FrameType.SERVER_INFO)));
  const [{ data }] = new FrameReader().read((await once(socket, "data"))[0]);
  for (const host of ["127.0.0.2", "127.0.0.1"]) {
    const udp = await bindUdp({ host, port: 0 }, () => {});
    udp.send(
      encodeFrame(frame(FrameType.DATAGRAM, { url: `/${host}`, seqno: data.readUInt32BE() })),
      { host: "127.0.0.1", port: 3001 },
    );
  }
  await at.time.advance(0);
  assert.deepEqual(heard, ["/127.0.0.1"]);
});

Deno.test("start and close call back, and a client's end is an event", async () => {
  const server = new Server();
  const gone = Promise.withResolvers();
  server.onclient = (cli, isConnected) =>
    isConnected && cli.on("disconnect", gone.resolve).setKeepAlive(5000);
  assert.equal(await new Promise((done) => server.start({ port: 0 }, done)), undefined);
  await using client = new Client();
  await client.connect(server.address());
  await client.ping();
  assert.equal(await new Promise((done) => server.close(done)), undefined);
  await gone.promise;
});

const hasIpv6 = succeeds(Deno.execPath(), [
  "eval",
  'Deno.listen({ hostname: "::1", port: 0 }).close()',
]);

testThatNeeds(!hasIpv6 && "it needs IPv6 on loopback")(
  "calls and the quick channel work over IPv6",
  async () => {
    await using server = new Server();
    const heard = [];
    server.ondata = (cli, _url, _payload, quick) => heard.push([cli.address().domain, quick]);
    await server.start({ domain: 10, port: 0 });
    await using client = new Client();
    await client.connect(`vsoa://[::1]:${server.address().port}`);
    client.datagram("/a", { param: 1 }, true);
    await eventually(() => assert.deepEqual(heard, [[10, true]]));
  },
);

tlsTest("under TLS too, a client whose calls must wait is held back by TCP", async () => {
  using folder = tempFolder();
  const { ca, server: identity } = makeCertificates(folder.path);
  await using server = new Server({ authenticate: () => new Promise(() => {}) });
  await server.start({ port: 0 }, identity);
  const ready = Promise.withResolvers();
  const socket = connectSocket(
    { host: "127.0.0.1", port: server.address().port },
    { ca },
    ready.resolve,
  );
  await ready.promise;
  socket.write(encodeFrame(frame(FrameType.SERVER_INFO)));
  const call = encodeFrame(frame(FrameType.RPC, { url: "/a", data: new Uint8Array(250_000) }));
  const isTaken = () =>
    new Promise((resolve) => {
      const timer = setTimeout(resolve, 300, false);
      socket.write(call, () => (clearTimeout(timer), resolve(true)));
    });
  let sent = 0;
  while (sent < 400 && await isTaken()) sent++;
  await once(socket.destroy(), "close");
  assert.ok(sent < 400, "100 MB were taken");
});
