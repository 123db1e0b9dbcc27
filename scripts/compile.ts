// deno task compile [--out folder] [--target name]... [-- permission flags]: the bundle as binaries.
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { Command, Option } from "commander";
import { libraryImports } from "../src/cli/library_home.ts";
import { bundle } from "./bundle.ts";
import { deno, ROOT } from "./deno.ts";

const TARGETS: Record<string, string> = {
  "linux-x64": "x86_64-unknown-linux-gnu",
  "linux-arm64": "aarch64-unknown-linux-gnu",
  "windows-x64": "x86_64-pc-windows-msvc",
};

/** Keeps the heap small: see docs/install.md. */
const SMALL_HEAP =
  "--v8-flags=--max-semi-space-size=4,--heap-growing-percent=30,--no-allocation-site-pretenuring";

const command = new Command("deno task compile")
  .option("--out <folder>", "where to write", "dist")
  .addOption(new Option("--target <names...>", "default: all").choices(Object.keys(TARGETS)))
  .argument("[permissions...]", "Deno's permission flags, after --", ["--allow-all"])
  .parse(Deno.args, { from: "user" });
const { out, target = Object.keys(TARGETS) } = command.opts();

const folder = resolve(ROOT, out);
const program = await bundle(folder);
// Services are loaded at run time, and find the library inside the binary through this map.
const importMap = join(folder, "gantry.imports.json");
const imports = Object.keys(libraryImports()).map((name) => [name, pathToFileURL(program).href]);
await Deno.writeTextFile(importMap, JSON.stringify({ imports: Object.fromEntries(imports) }));
try {
  for (const name of target) {
    await deno(
      "compile",
      ...["--no-config", "--no-check", "--no-prompt", SMALL_HEAP, ...command.processedArgs[0]],
      ...["--import-map", importMap, "--target", TARGETS[name]],
      ...["--output", join(folder, `gantry-${name}`), program],
    );
  }
} finally {
  await Deno.remove(importMap);
}
