import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import process from "node:process";
import mqtt from "mqtt";
import { testThatNeeds } from "./needs.ts";
import { eventually, freePort, tempFolder } from "./world.ts";

const program = [...Deno.env.get("PATH")?.split(":") ?? [], "/usr/sbin"].map((folder) =>
  `${folder}/mosquitto`
).find(existsSync);

/** Why a test that needs Mosquitto cannot run, if it cannot. */
export const withoutMosquitto = !program && "it needs Mosquitto";

/** A `Deno.test` that needs Mosquitto. */
export const brokerTest = testThatNeeds(withoutMosquitto);

/** A Mosquitto of the test's own on loopback, which keeps nothing over `stop` and `start`. */
export async function startMosquitto(moreSettings = "") {
  const stack = new AsyncDisposableStack();
  const port = freePort();
  const user = process.getuid?.() === 0 ? "user root\n" : "";
  const settings = stack.use(tempFolder()).file(
    "mosquitto.conf",
    `${user}listener ${port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\nmax_queued_messages 100000\n${moreSettings}\n`,
  );
  const url = `mqtt://127.0.0.1:${port}`;
  let child;
  const stop = async () => {
    const running = child;
    child = undefined;
    if (running?.kill("SIGKILL")) await once(running, "close");
  };
  const start = async () => {
    child = spawn(program, ["-c", settings], { stdio: "ignore" });
    await eventually(async () => (await Deno.connect({ hostname: "127.0.0.1", port })).close());
  };
  /** A plain MQTT client, whose `heard` lists `{ topic, text, retain }` for all under `filter`. */
  const observe = async (filter = "#") => {
    const client = await mqtt.connectAsync(url, { reconnectPeriod: 0, timerVariant: "native" });
    stack.defer(() => client.endAsync(true));
    client.heard = [];
    client.on("error", () => {}).on(
      "message",
      (topic, payload, { retain }) => client.heard.push({ topic, text: String(payload), retain }),
    );
    await client.subscribeAsync(filter, { qos: 1 });
    return client;
  };
  stack.defer(stop);
  await start();
  return Object.assign(stack, { port, url, start, stop, observe });
}
