// The official VRPC agent, offering a Counter.
const { EventEmitter } = require("node:events");
const { VrpcAdapter, VrpcAgent } = require("vrpc");

const held = [];
class Counter extends EventEmitter {
  constructor(count = 0) {
    super();
    if (count < 0) throw new Error("a count cannot be negative");
    this.count = count;
  }
  static greet(name = "world") {
    return `Hello, ${name}`;
  }
  add(step = 1) {
    this.emit("changed", this.count += step);
    return this.count;
  }
  later(step) {
    return step ? Promise.resolve(this.add(step)) : Promise.reject(new Error("no step"));
  }
  hold() {
    return new Promise((resolve) => held.push(() => resolve(this.count)));
  }
  watch(callback) {
    this.on("changed", callback);
    return "watching";
  }
  fail() {
    throw new Error("jammed", { cause: "E42" });
  }
  huge() {
    return 2n ** 64n;
  }
}
VrpcAdapter.register(Counter);

exports.serve = (broker, agent, instance) => {
  const log = { debug() {}, info() {}, warn() {}, error() {} };
  if (instance) VrpcAdapter.create({ className: "Counter", instance });
  return new VrpcAgent({ broker, domain: "plant", agent, log }).serve();
};
exports.add = (instance, step) => VrpcAdapter.getInstance(instance).add(step);
exports.listeners = (instance) => VrpcAdapter.getInstance(instance).listenerCount("changed");
exports.held = () => held.length;
exports.release = () => held.splice(0).forEach((release) => release());
