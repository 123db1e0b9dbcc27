import { fileURLToPath } from "node:url";
import { assert } from "./assert.ts";
import { eventually } from "./world.ts";

/** The absolute path of a file in the repository. */
export const inRepository = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** Starts a program, which gets the signal `last` on disposal. */
export function startProgram([program, ...args], { cwd, env, last = "SIGKILL" } = {}) {
  const child = new Deno.Command(program, {
    args,
    cwd,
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
    [Symbol.asyncDispose]: () => stop(last),
  };
}

/** Runs a script of the repository in a process of its own. */
export const runScript = (script, args, env) =>
  startProgram([Deno.execPath(), "run", "-A", "--quiet", inRepository(script), ...args], { env });

/** Runs the `gantry` command. */
export const gantry = (args, env) => runScript("src/main.ts", args, env);
