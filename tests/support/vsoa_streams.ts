import { randomBytes } from "node:crypto";
import { buffer } from "node:stream/consumers";
import { Client } from "../../src/vsoa/client.ts";
import { Proxy } from "../../src/vsoa/proxy.ts";
import { Server } from "../../src/vsoa/server.ts";
import { assert } from "./assert.ts";
import { eventually } from "./world.ts";

export const loopback = (port = 0) => ({ addr: "127.0.0.1", port });

/** A started server whose `/echo` echoes a payload, and whose `/stream` echoes a stream. */
export async function echoServer({ port, tls, ...options } = {}) {
  const server = new Server({ info: { name: "echo" }, ...options });
  server.on("/echo", (cli, { seqno }, payload) => cli.reply(0, seqno, payload));
  server.on("/stream", (cli, { seqno }) => {
    const stream = server.createStream();
    stream.pipe(stream);
    cli.reply(0, seqno, stream.tunid);
  });
  await server.start(loopback(port), tls);
  return server;
}

/** A client that has logged in. */
export async function clientOf(port, tls, options) {
  const client = new Client(options);
  await client.connect(loopback(port), undefined, tls);
  return client;
}

/** A started proxy that has reached the server at `port`, and serves it under `/cell`. */
export async function proxyTo(port, { options, front, back } = {}) {
  const proxy = new Proxy();
  proxy.add("/cell", options, loopback(port), back);
  await proxy.start(loopback(), front);
  await eventually(() => assert.match(proxy.inspect().children[0].state, /^ready/));
  return proxy;
}

/** Checks that the stream of `url` gives back what it is sent. */
export async function assertEchoes(client, url) {
  await using stream = client.createStream((await client.fetch(url)).tunid);
  const sent = randomBytes(2_000_000);
  stream.write(sent);
  // The official package drops what it has not sent once it sees the end, so that comes last.
  let length = 0;
  stream.on("data", (chunk) => (length += chunk.length) === sent.length && stream.end());
  assert.ok(sent.equals(await buffer(stream)));
}
