import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { succeeds, testThatNeeds } from "./needs.ts";

const cwd = fileURLToPath(new URL("../peers/", import.meta.url));

/** A `Deno.test` that needs Node and the packages in tests/peers. */
export const peerTest = testThatNeeds(
  !succeeds("node", ["-e", "require('vsoa'); require('node-snap7')"], { cwd }) &&
    "it needs Node, and `npm ci` in tests/peers",
);

/** Runs tests/peers/<name>.cjs under Node. Its exports become async functions; `kill` ends it. */
export function startPeer(name) {
  const child = spawn("node", ["serve.cjs", `./${name}.cjs`], {
    cwd,
    stdio: ["pipe", "pipe", "inherit"],
  });
  const callers = new Map();
  const ended = once(child, "close").then(() => {
    for (const { reject } of callers.values()) reject(new Error(`${name} ended`));
  });
  createInterface({ input: child.stdout }).on("line", (line) => {
    const { id, result, error } = JSON.parse(line);
    if (error) callers.get(id).reject(Object.assign(new Error(), error));
    else callers.get(id).resolve(result);
    callers.delete(id);
  });
  let calls = 0;
  const call = (name) => (...args) => {
    const caller = Promise.withResolvers();
    callers.set(++calls, caller);
    child.stdin.write(`${JSON.stringify({ id: calls, name, args })}\n`);
    return caller.promise;
  };
  const kill = () => (child.kill("SIGKILL"), ended);
  const own = { kill, [Symbol.asyncDispose]: kill, then: undefined };
  return new Proxy(own, { get: (_, key) => key in own ? own[key] : call(key) });
}
