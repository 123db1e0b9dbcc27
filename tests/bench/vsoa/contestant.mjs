// One program for both sides: under Deno it uses Gantry, and under Node the official package.
//   contestant.mjs <role> <port> [count]
import { Buffer } from "node:buffer";
import { once } from "node:events";
import { createRequire } from "node:module";
import net from "node:net";
import process from "node:process";

const vsoa = process.versions.deno
  ? await import("../../../src/vsoa/mod.ts")
  : createRequire(new URL("../../peers/", import.meta.url))("vsoa");

const [role, port, count] = process.argv.slice(2).map((arg, at) => at ? Number(arg) : arg);
const address = { domain: vsoa.AF_INET, addr: "127.0.0.1", port };
const paramOf = (n) => ({ tag: "MOTOR_SPEED", value: 1487.5, n: 1_000_000_000 + n });
const report = (result) => console.log(`result ${JSON.stringify(result)}`);
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

const STREAM_BYTES = 2 ** 30;
/** Its period is a prime, so that a lost or doubled piece shifts all that follows. */
const PATTERN = Buffer.alloc(65_536 + 251, Uint8Array.from({ length: 251 }, (_, at) => at));

async function pour(stream) {
  for (let sent = 0; sent < STREAM_BYTES; sent += 65_536) {
    const from = sent % 251;
    if (!stream.write(PATTERN.subarray(from, from + 65_536))) await once(stream, "drain");
  }
  stream.end();
}

async function drain(stream) {
  const began = performance.now();
  let read = 0;
  stream.on("data", (chunk) => {
    if (chunk[0] !== read % 251) throw new Error(`byte ${read} is wrong`);
    read += chunk.length;
  });
  await once(stream, "end");
  if (read !== STREAM_BYTES) throw new Error(`${read} of ${STREAM_BYTES} bytes came`);
  report({ rate: read / 1000 / (performance.now() - began) });
}

async function connect() {
  const client = new vsoa.Client();
  await new Promise((resolve, reject) =>
    client.connect(address, (error) => error ? reject(error) : resolve())
  );
  return client;
}

const ROLES = {
  server() {
    const server = new vsoa.Server({ info: { name: "bench" } });
    let published = 0;
    server.sendTimeout(0);
    server.on("/echo", (cli, { seqno }, payload) => cli.reply(0, seqno, payload));
    server.on("/burst", (cli, { seqno }, { param: { size, spread } }) => {
      for (let at = 0; at < size; at++) {
        server.publish(spread ? `/tags/${at}` : "/tags/press", { param: paramOf(published++) });
      }
      cli.reply(0, seqno);
    });
    server.on("/stream", (cli, { seqno }) => {
      const stream = server.createStream();
      stream.on("connect", () => pour(stream));
      cli.reply(0, seqno, undefined, stream.tunid);
    });
    server.on("/usage", (cli, { seqno }) => {
      const cpuMs = ({ user, system } = process.cpuUsage()) => (user + system) / 1000;
      const cpuBefore = cpuMs();
      globalThis.gc();
      const { rss, heapUsed } = process.memoryUsage();
      cli.reply(0, seqno, { param: { cpuBefore, cpuAfter: cpuMs(), rss, heapUsed } });
    });
    server.start(address, () => report("listening"));
  },

  async caller() {
    const client = await connect();
    let [sent, done] = [0, 0];
    const call = () => {
      const param = paramOf(sent++);
      client.call("/echo", { method: vsoa.method.SET }, { param }, (error, payload) => {
        if (error || payload.param.n !== param.n) throw error ?? new Error("a wrong reply");
        done++;
        call();
      });
    };
    for (let at = 0; at < count; at++) call();
    await sleep(1000);
    const [doneBefore, began] = [done, performance.now()];
    await sleep(2000);
    report({ rate: (done - doneBefore) / (performance.now() - began) * 1000 });
  },

  async reader() {
    const client = await connect();
    await drain(client.createStream((await client.fetch("/stream")).tunid));
  },

  "bare-server": () => net.createServer(pour).listen(port, "127.0.0.1", () => report("listening")),
  "bare-reader": () => drain(net.connect(port, "127.0.0.1")),
};

await ROLES[role]();
