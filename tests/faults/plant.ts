import { LogixSimulator, S7Simulator } from "../../src/testing/mod.ts";
import { freePort } from "../support/world.ts";

/** What the tag STEADY always holds. */
export const STEADY = 4711;
/** The most that may be written to the tag COMMAND. */
export const MAX_COMMAND = 1_000_000_000;
const TICK = 20;

/** Makes a simulator note each write, and clear it so that the same value would show again. */
const witnessing = (Simulator) =>
  class extends Simulator {
    received = [];
    count = 0;
    dropsAfterWrites = false;
    isSlow = false;

    converse(hangUp) {
      const conversation = super.converse(hangUp);
      // A byte at a time, so that two requests in one chunk are seen apart.
      const answer = (chunk) =>
        [...chunk.keys()].flatMap((at) => {
          const replies = conversation.answer(chunk.subarray(at, at + 1));
          if (replies.length > 0 && this.#takeWrites() && this.dropsAfterWrites) {
            throw new Error("the reply is lost");
          }
          return replies;
        });
      return { answer, close: () => conversation.close?.() };
    }

    heal() {
      this.dropsAfterWrites = this.isSlow = false;
      super.heal();
    }

    /** What its own program keeps in each tag. */
    get program() {
      return { COUNT: this.count, STEADY, COMMAND: 0 };
    }

    run() {
      for (const [tag, value] of Object.entries(this.program)) this.set(this.addresses[tag], value);
    }

    #takeWrites() {
      const written = Object.entries(this.program).flatMap(([tag, own]) => {
        const value = this.get(this.addresses[tag]);
        return value === own ? [] : { tag, value };
      });
      this.received.push(...written);
      this.run();
      return written.length > 0;
    }
  };

/** Two PLCs on real sockets, by name. In each, COUNT rises faster than it is polled. */
export async function startPlant() {
  const plcs = {
    press: Object.assign(new (witnessing(S7Simulator))({ blocks: { 1: 12 } }), {
      driver: "s7",
      addresses: { COUNT: "DB1,DINT0", COMMAND: "DB1,DINT4", STEADY: "DB1,DINT8" },
    }),
    filler: Object.assign(
      new (witnessing(LogixSimulator))({ tags: { Count: "DINT", Order: "DINT", Steady: "DINT" } }),
      { driver: "logix", addresses: { COUNT: "Count", COMMAND: "Order", STEADY: "Steady" } },
    ),
  };
  const stack = new AsyncDisposableStack();
  for (const plc of Object.values(plcs)) {
    stack.use(plc).run();
    plc.port = (await plc.start({ host: "127.0.0.1", port: freePort() })).port;
    stack.adopt(setInterval(() => (plc.count++, plc.run()), TICK), clearInterval);
  }
  return Object.assign(stack, { plcs });
}
