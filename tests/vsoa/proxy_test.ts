import { once } from "node:events";
import { buffer } from "node:stream/consumers";
import { fakeTime, memoryNetwork } from "../../src/testing/mod.ts";
import { Proxy, proxyRule } from "../../src/vsoa/proxy.ts";
import { assert } from "../support/assert.ts";
import { makeCertificates, tlsTest } from "../support/certificates.ts";
import { assertEchoes, clientOf, echoServer, loopback, proxyTo } from "../support/vsoa_streams.ts";
import { eventually, tempFolder } from "../support/world.ts";

const failsWith = (status, words) => (error) => {
  assert.equal(error.status, status);
  assert.match(JSON.stringify(error.payload.param), words);
  return true;
};

Deno.test("a proxy passes params letter for letter, with methods and statuses", async () => {
  await using server = await echoServer({ rawParam: true });
  server.on("/no", (cli, { seqno, method }) => cli.reply(130, seqno, { param: `[${method}]` }));
  await using proxy = await proxyTo(server.address().port);
  await using client = await clientOf(proxy.address().port, undefined, { rawParam: true });
  for (const param of ['{"n": 9007199254740993}', '"text"', "not JSON"]) {
    assert.equal((await client.fetch("/cell/echo", {}, { param })).payload.param, param);
  }
  await assert.rejects(client.fetch("/cell/no", { method: "SET" }), failsWith(130, /\[1\]/));
  for (const url of ["/cell", "/cellar/echo"]) {
    await assert.rejects(client.fetch(url), { status: 3 });
  }
  const sent = once(proxy, "datagram");
  server.on(
    "/tell",
    (cli, { seqno }) => (cli.datagram("/told", { param: "1" }), cli.reply(0, seqno)),
  );
  await client.fetch("/cell/tell");
  assert.deepEqual(await sent, ["/cell", "/told", { param: "1" }, false]);
});

Deno.test("replies and publishes keep their order, also through a proxy", async () => {
  await using server = await echoServer();
  server.on("/speed", (cli, { seqno }, { param: status }) => {
    server.publish("/speed", { param: 1 });
    cli.reply(status, seqno, { param: 2 });
    server.publish("/speed", { param: 3 });
  });
  await using proxy = await proxyTo(server.address().port);
  for (const [{ port }, url] of [[server.address(), "/speed"], [proxy.address(), "/cell/speed"]]) {
    await using client = await clientOf(port);
    const heard = [];
    await client.on("message", (_url, { param }) => heard.push(param)).subscribe(url);
    for (const status of [0, 130]) {
      client.call(url, {}, { param: status }, (_error, { param }) => heard.push(param));
    }
    await eventually(() => assert.equal(heard.length, 6));
    assert.deepEqual(heard, [1, 2, 3, 1, 2, 3]);
  }
});

Deno.test("rules are replaced and deleted, and a bad one changes nothing", async () => {
  await using first = await echoServer();
  await using second = await echoServer();
  const heard = [];
  second.ondata = (_cli, url) => heard.push(url);
  await using proxy = await proxyTo(first.address().port);
  await using client = await clientOf(proxy.address().port);
  for (const prefix of ["cell", "/cell/", "/", 5]) {
    assert.throws(() => proxy.add(prefix, {}, second.address()), /a prefix/);
  }
  assert.throws(() => proxy.add("/cell", { timeout: 0 }, second.address()), /timeout/);
  await client.fetch("/cell/echo");
  proxy.add("/cell", {}, second.address());
  await eventually(() => client.fetch("/cell/echo"));
  client.datagram("/cell/up", { param: 1 });
  await eventually(() => assert.deepEqual([first.count(), heard], [0, ["/up"]]));
  await proxy.delete("/cell");
  await assert.rejects(client.fetch("/cell/echo"), { status: 3 });
});

Deno.test("a proxy answers 7 through a long outage, repeats nothing, and recovers", async () => {
  using time = fakeTime();
  using network = memoryNetwork();
  await using server = await echoServer({ port: 3001 });
  let writes = 0;
  server.on("/write", () => writes++);
  await using proxy = new Proxy();
  proxy.add("/cell", { timeout: 500 }, "vsoa://127.0.0.1:3001");
  await proxy.start(loopback(3000));
  await using client = await clientOf(3000);
  await client.subscribe("/cell/");
  await time.advance(10);
  const write = () =>
    assert.rejects(client.fetch("/cell/write", { method: "SET" }), failsWith(7, /is unknown/));
  await Promise.all([write(), time.advance(600)]);
  await Promise.all([write(), time.advance(10).then(() => network.cut({ port: 3001 }))]);
  await time.advance(3_600_000);
  await assert.rejects(client.fetch("/cell/write"), failsWith(7, /was not sent/));
  assert.match(proxy.inspect().children[0].problem, /127.0.0.1:3001/);
  network.restore();
  await time.advance(60_000);
  const published = once(client, "message");
  server.publish("/back", { param: 1 });
  assert.deepEqual([await published, writes], [["/cell/back", { param: 1 }, false], 2]);
});

Deno.test("a relayed stream keeps its half-close, and ends with an error if its rule does", async () => {
  await using server = await echoServer();
  await using proxy = await proxyTo(server.address().port);
  await using client = await clientOf(proxy.address().port);
  const open = async () => client.createStream((await client.fetch("/cell/stream")).tunid);
  assert.equal((await buffer((await open()).end(new Uint8Array(3e6)))).length, 3e6);
  await eventually(() => assert.equal(proxy.inspect().children[0].queues.streams.depth, 0));
  const cut = await open();
  cut.write("x");
  await once(cut, "data");
  await Promise.all([
    assert.rejects(buffer(cut), { code: "STREAM_BROKEN" }),
    proxy.delete("/cell"),
  ]);
});

Deno.test("a rule shares a server with its own routes", async () => {
  await using back = await echoServer();
  await using front = await echoServer();
  await using _rule = proxyRule(front, "/cell", {}, back.address());
  await using client = await clientOf(front.address().port);
  for (const url of ["/echo", "/cell/echo"]) {
    for (const param of [{ a: 1 }, "text", "1"]) {
      const { payload } = await eventually(() => client.fetch(url, {}, { param }));
      assert.deepEqual(payload.param, param);
    }
  }
});

tlsTest("a proxy relays a stream with TLS on both sides", async () => {
  using folder = tempFolder();
  const { ca, server: tls } = makeCertificates(folder.path);
  await using server = await echoServer({ tls });
  await using proxy = await proxyTo(server.address().port, { front: tls, back: { ca } });
  await using client = await clientOf(proxy.address().port, { ca });
  await assertEchoes(client, "/cell/stream");
});
