import { startHost } from "../../src/mod.ts";
import { Server } from "../../src/vsoa/mod.ts";
import { assert } from "../support/assert.ts";
import { makeCertificates, tlsTest } from "../support/certificates.ts";
import { peerTest, startPeer } from "../support/peer.ts";
import { gantry } from "../support/process.ts";
import { eventually, freePort, tempFolder } from "../support/world.ts";

const run = async (...args) => Object.values(await gantry(args).ended);

peerTest("call and sub work against the official server, and fail with exit code 1", async () => {
  await using server = startPeer("vsoa_server");
  const url = `vsoa://127.0.0.1:${await server.start("secret")}`;
  const login = ["--password", "secret"];
  assert.deepEqual(await run("call", `${url}/echo`, '{"a":"ü"}', ...login), [
    0,
    '{"status":0,"param":{"a":"ü"}}\n',
  ]);
  assert.deepEqual(await run("call", `${url}/method`, "--set", ...login), [
    0,
    '{"status":0,"param":[1]}\n',
  ]);
  for (
    const [args, expected] of [
      [["call", `${url}/nowhere`, ...login], /"status":3/],
      [["call", `${url}/echo`], /gantry: the login .* status 1 \(PASSWORD\)/],
      [["call", `${url}/echo`, "{a}"], /the param is not JSON/],
      [["sub", "http://x"], /not of the form vsoa:/],
    ]
  ) {
    const [code, output] = await run(...args);
    assert.deepEqual(
      [code, expected.test(output), output.includes("    at ")],
      [1, true, false],
      output,
    );
  }

  await using watching = gantry(["sub", `${url}/a/`, "/b"], { VSOA_PASSWORD: "secret" });
  const publishing = setInterval(() => server.publish("/b", { n: 1 }), 20);
  try {
    await watching.prints(/^{"url":"\/b","param":{"n":1}}\n/);
    assert.deepEqual(await run("sub", `${url}/b`, "--count", "1", ...login), [
      0,
      '{"url":"/b","param":{"n":1}}\n',
    ]);
  } finally {
    clearInterval(publishing);
  }
  await server.publish("/b", { n: 2 });
  await server.kill();
  assert.equal((await watching.ended).code, 1);
});

tlsTest("a gateway file's TLS, position server and proxy rule serve the commands", async () => {
  using folder = tempFolder();
  makeCertificates(folder.path);
  await using cell = new Server({ passwd: "inner" });
  cell.on("/hello", (cli, { seqno }) => cli.reply(0, seqno, { param: "hi" }));
  await cell.start({ port: 0 });
  const [port, positionPort] = [freePort(), freePort()];
  await using _host = await startHost(folder.file(
    "g.yaml",
    `vsoa:
  listen: ${port}
  tls: { cert: locked.crt, key: locked.key, passphrase: open sesame, ca: ca.crt }
  proxy:
    - { prefix: /cell2, to: "vsoa://127.0.0.1:${cell.address().port}", password: inner }
position:
  listen: ${positionPort}
  servers:
    line1: { address: 127.0.0.1:${port}, tls: true }
`,
  ));
  await eventually(() => assert.equal(cell.count(), 1));
  const VSOA_POS_SERVER = `127.0.0.1:${positionPort}`;
  const [, found] = await run("lookup", "LINE1", "--server", VSOA_POS_SERVER);
  assert.deepEqual(JSON.parse(found), {
    name: "LINE1",
    domain: 2,
    addr: "127.0.0.1",
    port,
    security: true,
  });
  assert.equal((await run("lookup", "line2", "--server", VSOA_POS_SERVER))[0], 1);

  const callAs = (who) => {
    const files = [
      "--ca",
      folder.file("ca.crt"),
      "--cert",
      folder.file(`${who}.crt`),
      "--key",
      folder.file(`${who}.key`),
    ];
    return gantry(["call", "vsoa://line1/cell2/hello", ...files], { VSOA_POS_SERVER }).ended;
  };
  assert.deepEqual(await callAs("client"), { code: 0, output: '{"status":0,"param":"hi"}\n' });
  assert.equal((await callAs("stranger")).code, 1);
});
