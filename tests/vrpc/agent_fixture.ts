import { EventEmitter } from "node:events";
import { currentCaller, VrpcAdapter, VrpcAgent } from "../../src/vrpc/mod.ts";
import { startMosquitto } from "../support/mosquitto.ts";
import { eventually } from "../support/world.ts";

/** A broker, and an agent on it that offers the class `Tank`. */
export async function startAgent(options = {}) {
  const stack = new AsyncDisposableStack();
  const closed = [];
  class Tank extends EventEmitter {
    level = 0;
    constructor(label) {
      super();
      if (label === "bad") throw new Error("no such tank");
      this.label = label;
    }
    static sum = (a, b) => a + b;
    fill(by) {
      this.emit("level", this.level += by);
      return this.level;
    }
    settle(value) {
      return value === "fail" ? Promise.reject(new Error("it leaks")) : Promise.resolve(value);
    }
    same(value) {
      return value;
    }
    big() {
      return "x".repeat(5_000_000);
    }
    hang() {
      return new Promise(() => {});
    }
    report(callback) {
      callback(this.label, this.level);
    }
    who() {
      return currentCaller();
    }
    _drain() {
      this.level = -1;
    }
    [Symbol.dispose]() {
      closed.push(this.label);
    }
  }
  const adapter = new VrpcAdapter();
  adapter.register(Tank, options);
  const own = new Tank("own");
  adapter.addInstance("Tank", "own", own);
  const broker = stack.use(await startMosquitto());
  const agent = stack.use(
    VrpcAgent.create({ adapter, broker: broker.url, domain: "plant", agent: "line1" }),
  );
  await agent.serve();
  return Object.assign(stack, { broker, agent, adapter, own, closed });
}

/** A client that speaks the wire protocol by hand. */
export async function rawClient(broker, s = "plant/desk/a") {
  const mqtt = await broker.observe(s);
  let calls = 0;
  const reply = (i) =>
    eventually(() => {
      const found = mqtt.heard.map(({ text }) => JSON.parse(text)).find((it) => it.i === i);
      if (!found) throw new Error(`no reply to ${i}`);
      return found;
    });
  const send = (path, message, options) =>
    mqtt.publishAsync(
      `plant/line1/${path}`,
      typeof message === "string" ? message : JSON.stringify({ s, ...message }),
      { qos: 1, ...options },
    );
  const ask = async (path, ...a) => {
    const i = `call-${calls++}`;
    await send(path, { i, a });
    return reply(i);
  };
  return { send, reply, ask };
}
