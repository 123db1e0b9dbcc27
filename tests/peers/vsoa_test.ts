import { Client, Server } from "../../src/vsoa/mod.ts";
import { assert } from "../support/assert.ts";
import { peerTest, startPeer } from "../support/peer.ts";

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
});
