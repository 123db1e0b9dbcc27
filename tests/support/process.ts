import { fileURLToPath } from "node:url";
import { assert } from "./assert.ts";
import { eventually } from "./world.ts";

/** The absolute path of a file in the repository. */
export const inRepository = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** Runs a script of the repository in a process of its own, which is killed on disposal. */
export function runScript(script, args, env = {}) {
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", "--quiet", inRepository(script), ...args],
    env: { NO_COLOR: "1", ...env },
    stdin: "null",
    stdout: "piped",
    stderr: "piped",
  }).spawn();
  let output = "";
  let running = true;
  const collect = async (stream) => {
    for await (const text of stream.pipeThrough(new TextDecoderStream())) output += text;
  };
  const ended = Promise.all([child.status, collect(child.stdout), collect(child.stderr)])
    .then(([{ code }]) => (running = false, { code, output }));
  const stop = (signal) => {
    try {
      if (running) child.kill(signal);
    } catch { /* It has just ended by itself. */ }
    return ended;
  };
  return {
    ended,
    stop,
    signal: (signal) => child.kill(signal),
    /** Waits until the output matches, and returns the match. */
    prints: (pattern) =>
      eventually(() => (assert.match(output, pattern), pattern.exec(output)), 40_000),
    [Symbol.asyncDispose]: () => stop("SIGKILL"),
  };
}

/** Runs the `gantry` command. */
export const gantry = (args, env) => runScript("src/main.ts", args, env);
