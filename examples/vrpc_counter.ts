// The agent for vrpc_client.ts: deno run -A examples/vrpc_counter.ts mqtt://127.0.0.1:1883 line1
import { EventEmitter } from "node:events";
import { VrpcAdapter, VrpcAgent } from "@gantry/host/vrpc";

/** Counts, and tells of each change. The client imports only its type. */
export class Counter extends EventEmitter {
  constructor(public count: number) {
    super();
  }

  add(step = 1): number {
    this.emit("changed", this.count += step);
    return this.count;
  }

  async later(step: number): Promise<number> {
    await new Promise((resolve) => setTimeout(resolve, 100));
    return this.add(step);
  }

  watch(callback: (count: number) => void): void {
    this.on("changed", callback);
  }
}

const [broker = "mqtt://127.0.0.1:1883", agent = "line1"] = Deno.args;
VrpcAdapter.register(Counter);
await VrpcAgent.create({ broker, domain: "plant", agent }).serve();
console.log("online");
