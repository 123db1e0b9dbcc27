// Gantry's VSOA against the official package on Node. It needs Linux and a C compiler.
//   deno task bench vsoa [one] [fifty] [pipelined] [burst] [client] [stream] [clients] [subscriptions]
import { execFileSync } from "node:child_process";
import { Client } from "../../src/vsoa/mod.ts";
import { assert } from "../support/assert.ts";
import { inRepository } from "../support/process.ts";
import { eventually, freePort, tempFolder } from "../support/world.ts";
import { inTurns, printFigure, printGrowth, printRatio, rounded, runRows } from "./harness.ts";
import { launch } from "./launch.ts";

const CONTESTANT = inRepository("tests/bench/vsoa/contestant.mjs");
const start = {
  gantry: (...args) =>
    launch(Deno.execPath(), ["run", "-A", "--v8-flags=--expose-gc", CONTESTANT, ...args]),
  peer: (...args) => launch("node", ["--expose-gc", CONTESTANT, ...args]),
};

using folder = tempFolder();
const LOAD = folder.file("load");
execFileSync("cc", ["-O2", "-o", LOAD, inRepository("tests/bench/vsoa/load.c")]);

/** Gives `work` the port of a new server. */
async function against(side, work, role = "server") {
  const port = freePort();
  await using server = start[side](role, port);
  await server.result();
  return await work(port);
}

async function resultOf(started) {
  await using program = started;
  return await program.result();
}

async function compare(title, unit, target, contenders) {
  const { gantry, peer } = await inTurns(contenders);
  printRatio(title, { gantry: gantry.rate, peer: peer.rate, unit, target });
  return gantry;
}

const bothSides = (run) => ({ gantry: () => run("gantry"), peer: () => run("peer") });

async function compareServers(title, unit, target, mode, ...counts) {
  const load = (port) => resultOf(launch(LOAD, [mode, port, ...counts]));
  const { busy } = await compare(title, unit, target, bothSides((side) => against(side, load)));
  printFigure("  the load generator took", `${rounded(100 * busy)}% of a core`);
}

async function clientOf(port) {
  const client = new Client({ quick: false });
  await client.connect({ addr: "127.0.0.1", port });
  return client;
}

/** What it costs a server to take `clients` with their `patterns`, and to publish once to each. */
async function costOf(port, clients, patterns) {
  await using stack = new AsyncDisposableStack();
  const watcher = stack.use(await clientOf(port));
  const usage = async () => (await watcher.fetch("/usage")).payload.param;
  const urls = Array.from({ length: patterns }, (_, at) => `/tags/${at}`);
  let delivered = 0;
  const before = await usage();
  for (let made = 0; made < clients; made++) {
    const client = stack.use(await clientOf(port)).on("message", () => delivered++);
    for (let at = 0; at < patterns; at += 1000) await client.subscribe(urls.slice(at, at + 1000));
  }
  await watcher.fetch("/burst", {}, { param: { size: patterns, spread: true } });
  await eventually(() => assert.equal(delivered, clients * patterns));
  const after = await usage();
  return {
    cpu: after.cpuBefore - before.cpuAfter,
    heap: (after.heapUsed - before.heapUsed) / 1e6,
    resident: (after.rss - before.rss) / 1e6,
  };
}

const cost = (side, ...load) => () => against(side, (port) => costOf(port, ...load));
const COSTS = { cpu: ["CPU", "ms"], heap: ["added heap", "MB"] };

await runRows({
  one: () => compareServers("Echo, one call in flight", "calls/s", 1, "echo", 1, 1),
  fifty: () => compareServers("Echo, 50 clients", "calls/s", 1, "echo", 50, 1),
  pipelined: () =>
    compareServers("Echo, 8 clients with 64 in flight", "calls/s", 10, "echo", 8, 64),
  burst: () =>
    compareServers("Bursts of 100 to 100 subscribers", "deliveries/s", 20, "burst", 100, 100),
  client() {
    const call = (side) => against("gantry", (port) => resultOf(start[side]("caller", port, 64)));
    return compare("The client, 64 in flight", "calls/s", 3, bothSides(call));
  },
  stream() {
    const read = (role) => (port) => resultOf(start.gantry(role, port));
    return compare("A stream of 1 GiB, against a bare socket", "MB/s", 0.7, {
      gantry: () => against("gantry", read("reader")),
      peer: () => against("gantry", read("bare-reader"), "bare-server"),
    });
  },
  async clients() {
    const { usual, gantry, peer } = await inTurns({
      usual: cost("gantry", 500, 1),
      gantry: cost("gantry", 5000, 1),
      peer: cost("peer", 5000, 1),
    }, 3);
    for (const key of ["heap", "resident"]) {
      const figures = { gantry: gantry[key] / 5, peer: peer[key] / 5, unit: "kB" };
      printRatio(`A client among 5,000: ${key} memory`, figures);
    }
    printGrowth("5,000 clients against 500", usual, gantry, COSTS);
  },
  async subscriptions() {
    const { usual, tenfold } = await inTurns({
      usual: cost("gantry", 1, 10_000),
      tenfold: cost("gantry", 1, 100_000),
    }, 3);
    printGrowth("100,000 subscriptions against 10,000", usual, tenfold, COSTS);
  },
});
