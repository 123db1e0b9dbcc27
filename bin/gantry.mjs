#!/usr/bin/env node
// The gantry command of an npm install: it runs the bundle with the Deno that came with it.
import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { constants } from "node:os";
import process from "node:process";
import { fileURLToPath } from "node:url";

/** Keeps the heap small: see docs/install.md. */
const SMALL_HEAP =
  "--v8-flags=--max-semi-space-size=4,--heap-growing-percent=30,--no-allocation-site-pretenuring";

function fail(reason) {
  console.error("gantry: %s", reason);
  process.exit(1);
}

/** The executable itself. The package's own launcher passes no signal on. */
function findDeno() {
  try {
    return createRequire(import.meta.url)("deno/install_api.cjs").runInstall();
  } catch (error) {
    const [reason] = error.message.split("\n");
    fail(`its Deno is missing (${reason}). Install Gantry again, with --include=optional`);
  }
}

const bundle = fileURLToPath(new URL("../dist/gantry.js", import.meta.url));
if (!existsSync(bundle)) fail(`${bundle} was not built. Install Gantry with its scripts allowed`);

// Set but empty means no permissions, and never all of them.
const permissions = (process.env.GANTRY_PERMISSIONS ?? "--allow-all").split(/\s+(?=-)/)
  .map((flag) => flag.trim()).filter(Boolean);
const child = spawn(
  findDeno(),
  [
    "run",
    "--no-config",
    "--no-prompt",
    SMALL_HEAP,
    ...permissions,
    bundle,
    ...process.argv.slice(2),
  ],
  { stdio: "inherit", env: { DENO_NO_UPDATE_CHECK: "1", ...process.env } },
);

// On Windows the console sends Ctrl-C to both, and kill() would end the gateway with no flush.
const isWindows = process.platform === "win32";
for (const signal of isWindows ? ["SIGINT", "SIGBREAK"] : ["SIGINT", "SIGTERM", "SIGHUP"]) {
  process.on(signal, () => isWindows || child.kill(signal));
}
child.on("error", (error) => fail(`cannot start Deno: ${error.message}`));
child.on("exit", (code, signal) => process.exit(code ?? 128 + constants.signals[signal]));
