// Drives vrpc_counter.ts: deno run -A examples/vrpc_client.ts mqtt://127.0.0.1:1883 line1
import { VrpcClient } from "@gantry/host/vrpc";
import type { Counter } from "./vrpc_counter.ts";

const [broker = "mqtt://127.0.0.1:1883", agent = "line1"] = Deno.args;
await using client = new VrpcClient({ broker, domain: "plant", agent });
await client.connect();

const counter = await client.create<Counter>({
  className: "Counter",
  args: [40],
  isIsolated: true,
});
await counter.on("changed", (count: number) => console.log("changed to", count));
await counter.vrpcOn("watch", (count) => console.log("watched", count.toFixed(1)));
const first: number = await counter.add();
const second: number = await counter.later(1);
console.log("counted", first, second);
