// deno task bench [suite [rows…]]: runs every suite or one, and installs its peers first.
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { cpus } from "node:os";
import { inRepository } from "../support/process.ts";

/** For each suite, the folders of the peers that it needs. */
const SUITES = {
  vsoa: ["tests/peers"],
  stream_memory: [],
  gateway: ["tests/peers", "tests/bench/node_red"],
  database: ["tests/bench/database_rivals"],
  database_stream: [],
  recording: [],
  uplink: [],
};

const [chosen, ...rows] = Deno.args;
if (chosen !== undefined && !Object.hasOwn(SUITES, chosen)) {
  console.error(`There is no suite ${chosen}. There are: ${Object.keys(SUITES).join(", ")}.`);
  Deno.exit(1);
}

const run = (program, ...args) => execFileSync(program, args, { stdio: "inherit" });
console.log(`Deno ${Deno.version.deno} on ${navigator.hardwareConcurrency} × ${cpus()[0].model}`);
for (const suite of chosen ? [chosen] : Object.keys(SUITES)) {
  console.log(`\n${suite}`);
  for (const peers of SUITES[suite].map(inRepository)) {
    if (!existsSync(`${peers}/node_modules`)) run("npm", "ci", "--silent", "--prefix", peers);
  }
  const script = inRepository(`tests/bench/${suite}.ts`);
  run(Deno.execPath(), "run", "-A", "--v8-flags=--expose-gc", script, ...rows);
}
