// Runs a contender in a process of its own.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";

const PATIENCE = 120_000;

/** Runs a program until disposal, which also disposes of `stack`. */
export function launch(command, args, env = {}, stack = new AsyncDisposableStack()) {
  const startedAt = performance.timeOrigin + performance.now();
  const child = spawn(command, args, {
    env: { ...Deno.env.toObject(), NO_COLOR: "1", ...env },
    stdio: ["ignore", "pipe", "pipe"],
    timeout: PATIENCE,
  });
  const ended = once(child, "close");
  stack.defer(() => (child.kill(), ended));
  let output = "";
  const result = new Promise((resolve) => {
    child.stderr.on("data", (text) => output += text);
    createInterface({ input: child.stdout }).on("line", (line) => {
      if (line.startsWith("result ")) resolve(JSON.parse(line.slice("result ".length)));
      else output += `${line}\n`;
    });
  });
  const fail = () => Promise.reject(new Error(`${args.join(" ")} gave no result:\n${output}`));
  return Object.assign(stack, {
    startedAt,
    /** The JSON that it prints after the word `result`. */
    result: () => Promise.race([result, ended.then(fail)]),
    /** Its resident memory now. */
    megabytes: () =>
      /VmRSS:\s*(\d+)/.exec(Deno.readTextFileSync(`/proc/${child.pid}/status`))[1] * 1024 / 1e6,
  });
}
