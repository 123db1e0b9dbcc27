// Offers a class through a broker: deno run -A examples/vrpc_agent.ts -b mqtt://127.0.0.1:1883 -a line1
import { EventEmitter } from "node:events";
import { VrpcAdapter, VrpcAgent } from "@gantry/host/vrpc";

class PartCounter extends EventEmitter {
  #count = 0;

  constructor(readonly batchSize: number) {
    super();
  }

  add(parts: number): number {
    this.#count += parts;
    if (this.#count >= this.batchSize) this.emit("full", this.#count);
    return this.#count;
  }
}

VrpcAdapter.register(PartCounter, {
  describe: {
    constructor: { params: [{ name: "batchSize", type: "integer" }] },
    add: {
      description: "Counts finished parts.",
      params: [{ name: "parts", type: "integer", default: 1 }],
      returns: { type: "integer", description: "The count so far." },
    },
  },
});

const agent = VrpcAgent.fromCommandline();
if (agent) {
  await agent.serve();
  console.log("online");
}
