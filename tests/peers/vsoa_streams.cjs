// The official package at either end of a stream, and on either side of a proxy.
const { Buffer } = require("node:buffer");
const { createHash, randomBytes } = require("node:crypto");
const { once } = require("node:events");
const nodeTls = require("node:tls");
const { promisify } = require("node:util");
const vsoa = require("vsoa");

const at = (port) => ({ domain: vsoa.AF_INET, addr: "127.0.0.1", port });
const digest = (bytes) => createHash("sha256").update(bytes).digest("hex");
const heard = [];
let server;
let client;

exports.serve = (tls) =>
  new Promise((resolve) => {
    server = new vsoa.Server({ info: { name: "official" } });
    server.on("/echo", (cli, { seqno }, payload) => cli.reply(0, seqno, payload));
    server.ondata = (_cli, url, payload) => heard.push([url, payload.param]);
    server.on("/stream", async (cli, { seqno }) => {
      const stream = server.createStream();
      stream.on("data", (chunk) => stream.write(chunk));
      // Under Node, its port is known only once it has been bound.
      await once(stream._srv, "listening");
      cli.reply(0, seqno, stream.tunid);
    });
    const ready = () => resolve(server.address().port);
    if (tls) server.start(at(0), tls, ready);
    else server.start(at(0), ready);
  });

exports.publish = (url, param) => server.publish(url, { param });
exports.heard = () => heard;

exports.connect = async (port, tls) => {
  // The official client does not pass `ca` on for its main connection.
  const { connect } = nodeTls;
  nodeTls.connect = (port, host, options, ready) =>
    connect(port, host, { ...options, ca: tls.ca }, ready);
  client = new vsoa.Client();
  client.on("error", () => {});
  client.on("message", (url, payload) => heard.push([url, payload.param]));
  await new Promise((resolve, reject) => {
    client.connect(at(port), (error) => error ? reject(error) : resolve(), tls ?? undefined);
  });
  await promisify(client.subscribe).call(client, "/");
};

exports.call = async (url, param) => (await client.fetch(url, {}, { param })).payload.param;
exports.datagram = (url, param) => void client.datagram(url, { param });
exports.fetch = (url, param) => vsoa.fetch(url, {}, { param });

/** Sends random bytes into the stream of `url`, and gives their digest and that of what came back. */
exports.roundTrip = async (url, size) => {
  const stream = client.createStream((await client.fetch(url)).tunid);
  const sent = randomBytes(size);
  const chunks = [];
  let length = 0;
  stream.on("connect", () => stream.write(sent));
  stream.on("data", (chunk) => {
    chunks.push(chunk);
    if ((length += chunk.length) >= size) stream.close();
  });
  await once(stream, "close");
  return { sent: digest(sent), got: digest(Buffer.concat(chunks)) };
};
