// Starts Snap7, Gantry and Node-RED, each in a process of its own, on the same tags.
import manifest from "../../../deno.json" with { type: "json" };
import { startPeer } from "../../support/peer.ts";
import { inRepository } from "../../support/process.ts";
import { freePort, tempFolder } from "../../support/world.ts";
import { launch } from "../launch.ts";
import work from "./work.cjs";

const { addressOf, nameOf } = work;

/** The flags with which every launcher runs `gantry`. */
export const HEAP_FLAGS = manifest.tasks.gantry.split(" ").filter((word) =>
  word.startsWith("--v8")
);
const NODE_RED = inRepository("tests/bench/node_red/node_modules/node-red/red.js");

/** A PLC with `count` REALs, of which each `stride`-th changes every `pace` milliseconds. */
export async function startPlc(load) {
  const [peer, port] = [startPeer("../bench/gateway/plc"), freePort()];
  await peer.start(port, load);
  return { port, stepTimes: peer.stepTimes, [Symbol.asyncDispose]: peer.kill };
}

const tagsOf = (count) =>
  Array.from({ length: count }, (_, tag) => ({ name: nameOf(tag), addr: addressOf(tag) }));

/** `gantry run`. With `cycles`, the probe is its one service. */
export function startGantry(plc, load, vsoaPort = freePort(), flags = HEAP_FLAGS) {
  const stack = new AsyncDisposableStack();
  const folder = stack.use(tempFolder());
  const rows = tagsOf(load.count).map(({ name, addr }) => `${name},"${addr}"\n`);
  folder.file("tags.csv", `name,address\n${rows.join("")}`);
  const press = { driver: "s7", host: "127.0.0.1", port: plc.port, poll: `${load.poll}ms` };
  const settings = {
    name: "line1",
    vsoa: { listen: `127.0.0.1:${vsoaPort}` },
    plcs: { press: { ...press, tags: "tags.csv" } },
    services: load.cycles ? [inRepository("tests/bench/gateway/probe_service.js")] : [],
  };
  const file = folder.file("gateway.yaml", JSON.stringify(settings));
  const args = ["run", "-A", ...flags, inRepository("src/main.ts"), "run", file];
  return launch(Deno.execPath(), args, { BENCH_WORK: JSON.stringify(load) }, stack);
}

/** Node-RED, with one message a cycle for all tags: a message for each change costs it far more. */
export function startNodeRed(plc, load) {
  const stack = new AsyncDisposableStack();
  const folder = stack.use(tempFolder());
  const flow = [
    { id: "tab", type: "tab" },
    {
      id: "press",
      type: "s7 endpoint",
      transport: "iso-on-tcp",
      address: "127.0.0.1",
      port: plc.port,
      connmode: "rack-slot",
      rack: 0,
      slot: 1,
      cycletime: load.poll,
      timeout: 5000,
      vartable: tagsOf(load.count),
    },
    {
      id: "in",
      z: "tab",
      type: "s7 in",
      endpoint: "press",
      mode: "all",
      diff: true,
      wires: [["probe"]],
    },
    {
      id: "probe",
      z: "tab",
      type: "function",
      func: 'global.get("probe").cycle((name) => msg.payload[name]);',
      wires: [],
    },
  ];
  const args = [
    NODE_RED,
    "--no-telemetry",
    ...["--settings", inRepository("tests/bench/node_red/settings.cjs")],
    ...["--userDir", folder.path],
    folder.file("flows.json", JSON.stringify(flow)),
  ];
  return launch("node", args, { BENCH_WORK: JSON.stringify(load) }, stack);
}
