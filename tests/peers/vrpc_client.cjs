// The official VRPC client, for tests of Gantry's agent.
const { VrpcClient } = require("vrpc");

const log = { debug() {}, info() {}, warn() {}, error() {} };
const proxies = {};
const heard = [];
const hear = (...args) => heard.push(args);
const withCallbacks = (args) => args.map((arg) => arg === "<callback>" ? hear : arg);
let client;

module.exports = {
  async connect(broker, options) {
    if (!/^mqtt:\/\/127\.0\.0\.1:/.test(broker)) throw new Error("the broker must be on loopback");
    client = new VrpcClient({ domain: "plant", agent: "line1", log, ...options, broker });
    await client.connect();
    // It subscribes to its replies only after it has reported the connection.
    while (!client.getAvailableClasses().length) await new Promise((go) => setTimeout(go, 20));
    await client._mqttSubscribe(client.getClientId());
    return client.getClientId();
  },
  async create(options) {
    proxies[options.instance] = await client.create(options);
  },
  async attach(instance) {
    proxies[instance] = await client.getInstance(instance);
  },
  call: (instance, name, ...args) => proxies[instance][name](...withCallbacks(args)),
  callStatic: (options) => client.callStatic(options),
  callAll: (options) => client.callAll({ ...options, args: withCallbacks(options.args) }),
  delete: (instance) => client.delete(instance),
  system: () => client.getSystemInformation(),
  heard: () => heard,
  end: () => client.end().then(() => {}),
};
