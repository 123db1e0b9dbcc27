import { Buffer } from "node:buffer";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import net from "node:net";
import { buffer } from "node:stream/consumers";
import { LINGER_TIMEOUT, STALL_TIMEOUT } from "../../actors/vsoa/tunnel.ts";
import { fakeTime, memoryNetwork } from "../../src/testing/mod.ts";
import { connectTcp } from "../../src/net/tcp.ts";
import { acceptStream, openStream } from "../../src/vsoa/stream.ts";
import { assert } from "../support/assert.ts";
import { makeCertificates, tlsTest } from "../support/certificates.ts";
import { eventually, tempFolder } from "../support/world.ts";

const host = "127.0.0.1";
const bytes = randomBytes(3_000_000);
const closeOf = (stream) => new Promise((resolve) => stream.once("close", resolve));

function pair(serverTls, clientTls) {
  const server = acceptStream({ host, tls: serverTls });
  server.expect(host);
  const client = openStream({ host, port: server.tunid }, clientTls);
  const closed = Promise.all([closeOf(server), closeOf(client)]);
  const dispose = () => (server.destroy(), client.destroy(), closed);
  return { server, client, closed, [Symbol.asyncDispose]: dispose };
}

async function echoes({ server, client, closed }) {
  server.pipe(server);
  client.end(bytes);
  assert.ok(bytes.equals(await buffer(client)));
  await closed;
}

Deno.test("a stream carries bytes both ways, and frees itself when both have ended", async () => {
  await using ends = pair();
  await echoes(ends);
});

Deno.test("close sends all that was written before the peer came", async () => {
  await using ends = pair();
  ends.server.write(bytes);
  const [got] = await Promise.all([buffer(ends.client), ends.server.close()]);
  assert.ok(bytes.equals(got));
  await ends.closed;
});

Deno.test("a stream that nobody reads closes when its peer does", async () => {
  await using ends = pair();
  const [peer] = await once(ends.client, "connect");
  assert.deepEqual(peer, { domain: 2, addr: host, port: ends.server.tunid });
  await ends.client.close();
  await ends.closed;
  assert.equal(ends.server.errored, null);
});

Deno.test("with allowHalfOpen, an answer can follow the peer's end", async () => {
  await using ends = pair();
  ends.server.allowHalfOpen = true;
  ends.client.end("question");
  await once(ends.server.resume(), "end");
  ends.server.end(bytes);
  assert.ok(bytes.equals(await buffer(ends.client)));
});

Deno.test("an aborted stream is an error to its reader, not a short whole", async () => {
  await using ends = pair();
  ends.server.write("half");
  await once(ends.client, "data");
  ends.server.destroy(new Error("the disk failed"));
  await assert.rejects(buffer(ends.client), { code: "STREAM_BROKEN" });
});

Deno.test("web streams carry bytes both ways", async () => {
  await using ends = pair();
  ends.server.allowHalfOpen = true;
  const [server, client] = [ends.server.toWeb(), ends.client.toWeb()];
  const [got] = await Promise.all([
    new Response(client.readable.pipeThrough(new DecompressionStream("gzip"))).bytes(),
    server.readable.pipeThrough(new CompressionStream("gzip")).pipeTo(server.writable),
    new Blob([bytes]).stream().pipeTo(client.writable),
  ]);
  assert.ok(bytes.equals(got));
  await ends.closed;
});

Deno.test("only the caller's address gets the stream, and only once", async () => {
  await using server = acceptStream({ host });
  server.expect("192.0.2.1");
  server.write("secret");
  const fetched = () => buffer(net.connect({ host, port: server.tunid })).then(String);
  assert.equal(await fetched(), "");
  server.expect(`::ffff:${host}`);
  server.end();
  assert.equal(await fetched(), "secret");
  await eventually(() => assert.rejects(fetched(), { code: "ECONNREFUSED" }));
});

Deno.test("a refused connection and bad arguments are errors that say why", async () => {
  const server = acceptStream({ host });
  await server.close();
  await assert.rejects(buffer(openStream({ host, port: server.tunid })), /connection was refused/);
  assert.throws(() => openStream({ host, port: undefined }), /tunid must be/);
  assert.throws(() => acceptStream({ host, timeout: -1 }), /timeout must be/);
  assert.throws(() => acceptStream({ host, tls: {} }), { code: "LISTEN_FAILED" });
});

Deno.test("a stream that nobody takes times out", async () => {
  using time = fakeTime();
  using _network = memoryNetwork();
  const server = acceptStream({ host, timeout: 500 });
  let timeouts = 0;
  server.on("timeout", () => timeouts++);
  await time.advance(499);
  assert.equal(timeouts, 0);
  await time.advance(1);
  assert.deepEqual([timeouts, server.errored.code, time.timers], [1, "STREAM_TIMEOUT", 0]);
});

for (const [writer, reader] of [["server", "client"], ["client", "server"]]) {
  Deno.test(`a ${reader} that does not read holds the ${writer} back`, async () => {
    using time = fakeTime();
    using _network = memoryNetwork();
    await using ends = pair();
    const web = ends[reader].toWeb().readable.getReader();
    let offered = 0;
    const source = new ReadableStream({
      pull: (to) => ++offered < 1000 ? to.enqueue(Buffer.alloc(65_536)) : to.close(),
    });
    source.pipeTo(ends[writer].toWeb().writable).catch(() => {});
    await web.read();
    await time.advance(1000);
    assert.ok(offered < 16, `${offered} chunks were taken`);
    let length = 0;
    while (length < 5_000_000) length += (await web.read()).value.length;
    assert.ok(offered > 70);
  });
}

Deno.test("close waits for a slow reader, and rejects once it has stalled", async () => {
  using time = fakeTime();
  using _network = memoryNetwork();
  await using ends = pair();
  ends.server.write(bytes);
  const closing = ends.server.close();
  for (let step = 0; step < 5; step++) {
    await time.advance(STALL_TIMEOUT / 2);
    assert.ok(ends.client.read());
  }
  assert.equal(ends.server.destroyed, false);
  await time.advance(2 * STALL_TIMEOUT);
  await assert.rejects(closing, { code: "STREAM_STALLED" });
});

Deno.test("close does not wait for ever for a peer that keeps its side open", async () => {
  using time = fakeTime();
  using _network = memoryNetwork();
  const server = acceptStream({ host });
  const peer = Object.assign(connectTcp({ host, port: server.tunid }), { allowHalfOpen: true });
  await once(server, "connect");
  const closing = server.close();
  await once(peer.resume(), "end");
  await time.advance(LINGER_TIMEOUT / 2);
  assert.equal(server.destroyed, false);
  await time.advance(LINGER_TIMEOUT);
  await closing;
  assert.deepEqual([server.errored, time.timers], [null, 0]);
});

tlsTest("a stream under TLS checks both certificates", async () => {
  using folder = tempFolder();
  const { ca, server, client, stranger } = makeCertificates(folder.path);
  const serverTls = { ...server, ca, requestCert: true };
  {
    await using ends = pair(serverTls, { ...client, ca });
    await echoes(ends);
  }
  await using ends = pair(serverTls, { ...client, ca: stranger.cert });
  await assert.rejects(buffer(ends.client), { code: "STREAM_BROKEN" });
  ends.server.end("secret");
  const at = { host, port: ends.server.tunid };
  assert.equal(String(await buffer(openStream(at, { ca })).catch(() => "")), "");
  assert.equal(String(await buffer(openStream(at, { ...client, ca }))), "secret");
});

for (const [writer, reader] of [["server", "client"], ["client", "server"]]) {
  tlsTest(`a slow ${reader} under TLS gets every byte, and the end`, async () => {
    using folder = tempFolder();
    const { ca, server } = makeCertificates(folder.path);
    await using ends = pair(server, { ca });
    ends[writer].end(bytes);
    const chunks = [];
    for await (const chunk of ends[reader]) {
      chunks.push(chunk);
      await new Promise((resolve) => setTimeout(resolve, 1));
    }
    assert.ok(bytes.equals(Buffer.concat(chunks)));
  });
}

for (const [writer, reader] of [["server", "client"], ["client", "server"]]) {
  tlsTest(`a ${reader} under TLS that does not read holds the ${writer} back`, async () => {
    using folder = tempFolder();
    const { ca, server } = makeCertificates(folder.path);
    await using ends = pair(server, { ca });
    let sent = 0;
    const send = (error) =>
      error || (sent += bytes.length) > 1e8 || ends[writer].write(bytes, send);
    send();
    await once(ends[reader], "readable");
    for (let before = -1; before !== sent;) {
      before = sent;
      await new Promise((resolve) => setTimeout(resolve, 200));
    }
    assert.ok(sent < 5e7, `${sent} bytes were taken`);
  });
}
