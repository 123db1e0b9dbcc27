import { once } from "node:events";
import { Client, Server } from "../../src/vsoa/mod.ts";
import { assert } from "../support/assert.ts";
import { hasOpenssl, makeCertificates, tlsTest } from "../support/certificates.ts";
import { peerTest, startPeer } from "../support/peer.ts";
import { eventually, tempFolder } from "../support/world.ts";

const peerTlsTest = hasOpenssl ? peerTest : tlsTest;

peerTest("the official client works with our server", async () => {
  await using server = new Server({ info: { name: "ours" }, passwd: "secret" });
  server.on(
    "/echo/",
    (cli, { seqno, method }, { param }) => cli.reply(0, seqno, { param: { method, param } }),
  );
  await server.start({ port: 0 });
  const { port } = server.address();
  await using client = startPeer("vsoa_client");
  await assert.rejects(client.connect(port, { passwd: "wrong" }), { status: 1 });
  assert.deepEqual(await client.connect(port, { passwd: "secret" }), { name: "ours" });
  const long = "ü".repeat(100_000);
  assert.deepEqual(await client.fetch("/echo/a", "SET", long), { method: 1, param: long });
  await assert.rejects(client.fetch("/nowhere", "GET"), { status: 3 });
  await client.subscribe(["/a/", "/b"]);
  await client.unsubscribe("/b");
  for (const url of ["/a/1", "/b", "/a"]) server.publish(url, { param: { url } });
  await client.ping();
  assert.deepEqual((await client.messages()).map(({ param }) => param.url), ["/a/1", "/a"]);
  server.ondata = (cli, url, payload, quick) => cli.datagram(url, payload, quick);
  server.clients()[0].priority(3);
  for (const quick of [false, true]) {
    await client.datagram("/d", { n: 1 }, quick);
    await eventually(async () => {
      const last = (await client.messages()).at(-1);
      assert.deepEqual([last.url, Boolean(last.quick)], ["/d", quick]);
    });
  }
  server.publish("/a/quick", true);
  await eventually(async () => assert.equal((await client.messages()).at(-1).url, "/a/quick"));
});

peerTest("our client works with the official server", async () => {
  await using server = startPeer("vsoa_server");
  const port = await server.start("secret");
  await using stranger = new Client();
  await assert.rejects(stranger.connect({ port }), { status: 1 });
  await using client = new Client({ passwd: "secret" });
  assert.deepEqual(await client.connect({ port }), { name: "official" });
  const { payload } = await client.fetch("/echo", {}, {
    param: "größe",
    data: Uint8Array.of(1, 2, 3),
  });
  assert.deepEqual([payload.param, [...payload.data]], ["größe", [1, 2, 3]]);
  assert.deepEqual((await client.fetch("/method", { method: "SET" })).payload.param, [1]);
  const heard = [];
  client.on("message", (url, { param }) => heard.push([url, param]));
  await client.subscribe("/a/");
  await server.publish("/a/b", { n: 1 });
  await client.unsubscribe();
  await server.publish("/a/b", { n: 2 });
  await client.ping();
  assert.deepEqual(heard, [["/a/b", { n: 1 }]]);
  for (const quick of [false, true]) {
    client.datagram("/d", { param: { n: 1 } }, quick);
    assert.deepEqual(await once(client, "datagram"), ["/d", { param: { n: 1 } }, quick]);
  }
  await using messages = client.messages("/q");
  await messages.subscribed;
  await server.publish("/q", { n: 3 }, true);
  assert.equal((await messages.next()).value.quick, true);
});

peerTlsTest("mutual TLS works with the official package in both directions", async () => {
  using folder = tempFolder();
  const { ca, locked, client: operator } = makeCertificates(folder.path);
  const mutual = { ...locked, ca, requestCert: true };
  await using ours = new Server();
  ours.on("/who", (cli, { seqno }) => cli.reply(0, seqno, { param: cli.identity }));
  await ours.start({ port: 0 }, mutual);
  await using theirClient = startPeer("vsoa_client");
  await theirClient.trust(ca);
  await theirClient.connect(ours.address().port, {}, operator);
  assert.equal(await theirClient.fetch("/who", "GET"), "operator");
  await using theirs = startPeer("vsoa_server");
  await using client = new Client();
  await client.connect({ port: await theirs.start(undefined, mutual) }, { ...operator, ca });
  assert.equal((await client.fetch("/echo", {}, { param: "hi" })).payload.param, "hi");
});
