import { startHost } from "../../src/mod.ts";
import { fakeTime, memoryNetwork, S7Simulator } from "../../src/testing/mod.ts";
import { Client, Position, Robot, Server } from "../../src/vsoa/mod.ts";
import { assert } from "../support/assert.ts";

Deno.test("a cut and a freeze hit only their target, and both heal", async () => {
  using time = fakeTime();
  using network = memoryNetwork();
  await using one = new S7Simulator();
  await using two = new S7Simulator();
  const plc = async (simulator, host) => ({
    driver: "s7",
    ...await simulator.start({ host, port: 102 }),
    tags: { A: "MW0" },
  });
  await using host = await startHost({
    plcs: { one: await plc(one, "plc1.test"), two: await plc(two, "plc2.test") },
  });
  const after = async (ms) => {
    await time.advance(ms);
    return ["one", "two"].map((name) => host.tags.get(name, "A").error ?? "good");
  };
  assert.deepEqual([await after(1), network.connections], [["good", "good"], 2]);
  network.cut({ host: "plc1.test" });
  assert.deepEqual(await after(1), ["plc1.test:102: the connection was reset", "good"]);
  network.freeze({ host: "plc2.test" });
  assert.deepEqual(await after(4000), [
    "plc1.test:102: there is no route to the host",
    "the PLC did not answer within 3000 ms",
  ]);
  network.restore({ host: "plc2.test" });
  assert.deepEqual((await after(60_000))[1], "good");
  network.restore();
  assert.deepEqual([await after(5000), network.connections], [["good", "good"], 2]);
  await host.close();
  await time.advance(0);
  assert.deepEqual([network.connections, time.timers], [0, 0]);
});

Deno.test("lookups, quick datagrams, streams and a robot all work in memory", async () => {
  using time = fakeTime();
  using network = memoryNetwork();
  await using server = new Server();
  await server.start({ port: 3001 });
  await assert.rejects(new Server().start({ port: 3001 }), /already in use/);
  await using position = new Position(
    [{ name: "cell", domain: 2, addr: "127.0.0.1", port: 3001 }],
    { port: 54 },
  );
  await position.start();
  Position.server({ addr: "127.0.0.1", port: 54 });

  const heard = [];
  server.ondata = (_cli, url, _payload, quick) => heard.push([url, quick]);
  server.on("/file", (cli, { seqno }) => {
    const stream = server.createStream();
    cli.reply(0, seqno, stream.tunid);
    stream.end(new Uint8Array(1_000_000));
  });
  await using client = new Client();
  await client.connect("vsoa://cell");
  client.datagram("/d", { param: 1 }, true);
  let size = 0;
  for await (const chunk of client.createStream((await client.fetch("/file")).tunid)) {
    size += chunk.length;
  }
  assert.deepEqual([size, heard], [1_000_000, [["/d", true]]]);

  await using robot = new Robot({ servers: ["vsoa://cell"], subscribe: ["/news"] });
  await time.advance(100);
  network.cut();
  await time.advance(600_000);
  assert.equal(robot.connected, false);
  network.restore();
  await time.advance(60_000);
  assert.ok(robot.connected && server.isSubscribed("/news"));
});

Deno.test("localhost and 127.0.0.1 are one host, to a cut and to its end", async () => {
  using network = memoryNetwork();
  await using server = new Server();
  await server.start({ port: 3001 });
  for (const cut of ["localhost", "127.0.0.1"]) {
    for (const restored of ["localhost", "127.0.0.1"]) {
      await using client = new Client();
      network.cut({ host: cut });
      await assert.rejects(client.connect("vsoa://127.0.0.1:3001"), /no network/);
      network.restore({ host: restored });
      await client.connect("vsoa://127.0.0.1:3001");
    }
  }
});
