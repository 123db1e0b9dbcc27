import manifest from "../../deno.json" with { type: "json" };
import { assert } from "../support/assert.ts";
import { succeeds } from "../support/needs.ts";
import { startProgram } from "../support/process.ts";
import { eventually, sqliteRows, tempFolder } from "../support/world.ts";

/** Why nothing can be bundled, if so: `deno bundle` fetches esbuild the first time. */
export const withoutBundler = !succeeds(Deno.execPath(), [
  "bundle",
  import.meta.resolve("../../actors/errors.ts"),
]) && "deno bundle needs esbuild from the npm registry";

/** Starts a program in `cwd`. On disposal it is stopped with SIGTERM, which a launcher passes on. */
export const start = (command, cwd, env) => startProgram(command, { cwd, env, last: "SIGTERM" });

/** Runs a program that must succeed, and returns its output. */
export async function run(command, cwd, env) {
  const { code, output } = await start(command, cwd, env).ended;
  assert.equal(code, 0, output);
  return output;
}

/** The demo serves its console, records through the Worker, and stops cleanly on Ctrl-C. */
export async function checkDemo(gantry, env) {
  using empty = tempFolder();
  await using demo = start([...gantry, "demo"], empty.path, env);
  const [, url] = await demo.prints(/Console\s+(http:\/\/127\.0\.0\.1:\d+)/);
  const [, database] = await demo.prints(/Rows\s+(.+internal\.db)/);
  const get = async (path) => {
    const response = await fetch(url + path);
    const text = await response.text();
    assert.equal(response.status, 200, text);
    return text;
  };
  assert.match(await get("/"), /<!doctype html>/i);
  assert.match(await get("/uplot.js"), /uPlot/);
  await eventually(() => get("/readyz"));
  const plcs = "SELECT DISTINCT plc FROM samples WHERE quality = 'good' ORDER BY plc";
  await eventually(() =>
    assert.deepEqual(sqliteRows(database, plcs), [{ plc: "filler" }, { plc: "palletiser" }])
  );
  assert.equal((await demo.stop("SIGINT")).code, 0);
}

/** A service finds every export with no deno.json. Signals and the exit code get through. */
export async function checkService(gantry, env) {
  using folder = tempFolder();
  const exports = Object.keys(manifest.exports).map((name) => manifest.name + name.slice(1));
  folder.file("word.ts", `export const word: string = "loaded";`);
  folder.file(
    "mine.ts",
    `${exports.map((name) => `import "${name}";`).join("\n")}
    import { defineService, GantryError } from "@gantry/host";
    import { router } from "@gantry/host/router";
    import { word } from "./word.ts";
    export default defineService(async ({ log, tags }) => {
      const error = await tags.write("no", "such", 1).catch((error: unknown) => error);
      log.info([word, typeof router, error instanceof GantryError].join(" "));
    });`,
  );
  folder.file("gateway.yaml", "name: test\ndata: ./data\nservices: [./mine.ts]\n");
  await using gateway = start([...gantry, "run", "gateway.yaml"], folder.path, env);
  await gateway.prints(/mine: loaded function true[^]*Running/);
  gateway.signal("SIGHUP");
  await gateway.prints(/Reloaded/);
  const { code, output } = await gateway.stop("SIGTERM");
  assert.match(output, /Stopped/);
  assert.equal(code, 0);
  assert.equal((await start([...gantry, "check", "absent.yaml"], folder.path, env).ended).code, 1);
}

/** A script in `folder` imports the library, under the given deno.json. */
export async function checkLibrary(folder, config, flags = []) {
  folder.file("deno.json", JSON.stringify(config));
  folder.file(
    "script.ts",
    `import { startHost } from "@gantry/host";
    import { S7Simulator } from "@gantry/host/testing";
    await using host = await startHost({ name: "mine", data: "./data" });
    console.log("started", typeof host.close, typeof S7Simulator);`,
  );
  const output = await run([Deno.execPath(), "run", "-A", ...flags, "script.ts"], folder.path);
  assert.match(output, /started function function/);
}
