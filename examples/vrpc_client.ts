// Drives a remote Counter: deno run -A examples/vrpc_client.ts mqtt://127.0.0.1:1883 line1
import { VrpcClient } from "@gantry/host/vrpc";

// Where the agent's class is at hand, `import type` it instead.
interface Counter {
  count: number;
  add(step?: number): number;
  later(step: number): Promise<number>;
  watch(callback: (count: number) => void): string;
}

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
