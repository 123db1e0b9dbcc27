import { fetch } from "../../src/vsoa/one_shot.ts";
import { assert } from "../support/assert.ts";
import { makeCertificates, tlsTest } from "../support/certificates.ts";
import { succeeds } from "../support/needs.ts";
import { peerTest, startPeer } from "../support/peer.ts";
import { assertEchoes, clientOf, echoServer, proxyTo } from "../support/vsoa_streams.ts";
import { eventually, tempFolder } from "../support/world.ts";

// Whichever has a reason to skip.
const peerTlsTest = succeeds("openssl", ["version"]) ? peerTest : tlsTest;

async function officialRoundTrip(official, url) {
  const { sent, got } = await official.roundTrip(url, 2_000_000);
  assert.equal(got, sent);
}

async function streamsBothWays(serverTls, clientTls) {
  await using official = startPeer("vsoa_streams");
  await using server = await echoServer({ tls: serverTls });
  await official.connect(server.address().port, clientTls);
  await officialRoundTrip(official, "/stream");
  await using client = await clientOf(await official.serve(serverTls), clientTls);
  await assertEchoes(client, "/stream");
}

peerTest("streams pass to and from the official package", () => streamsBothWays());

peerTlsTest("streams pass to and from the official package under TLS", async () => {
  using folder = tempFolder();
  const { ca, server } = makeCertificates(folder.path);
  await streamsBothWays(server, { ca, rejectUnauthorized: true });
});

peerTest("our proxy stands between the official client and the official server", async () => {
  await using back = startPeer("vsoa_streams");
  await using front = startPeer("vsoa_streams");
  await using proxy = await proxyTo(await back.serve());
  await front.connect(proxy.address().port);
  for (const param of [{ a: [1] }, "text"]) {
    assert.deepEqual(await front.call("/cell/echo", param), param);
  }
  await assert.rejects(front.call("/cell/absent"), { status: 3 });
  await officialRoundTrip(front, "/cell/stream");
  await front.datagram("/cell/up", { n: 1 });
  await back.publish("/down", { n: 2 });
  await eventually(async () => assert.deepEqual(await back.heard(), [["/up", { n: 1 }]]));
  await eventually(async () => assert.deepEqual(await front.heard(), [["/cell/down", { n: 2 }]]));
  await back.kill();
  await assert.rejects(front.call("/cell/echo"), { status: 7 });
});

peerTest("one-shot fetches pass to and from the official package", async () => {
  await using official = startPeer("vsoa_streams");
  await using server = await echoServer();
  const url = (port) => `vsoa://127.0.0.1:${port}/echo`;
  const ours = await fetch(url(await official.serve()), {}, { param: [1] });
  assert.deepEqual([ours.payload.param, ours.info], [[1], { name: "official" }]);
  const theirs = await official.fetch(url(server.address().port), [2]);
  assert.deepEqual([theirs.payload.param, theirs.info], [[2], { name: "echo" }]);
});
