const tls = require("node:tls");
const { promisify } = require("node:util");
const vsoa = require("vsoa");

let client;
const messages = [];

exports.connect = (port, options, tls) => {
  client?.close();
  client = new vsoa.Client(options);
  client.on("error", () => {});
  client.on("datagram", (url, _, quick) => messages.push({ url, quick }));
  client.on("message", (url, payload) => messages.push({ url, param: payload?.param }));
  const address = { domain: vsoa.AF_INET, addr: "127.0.0.1", port };
  return promisify((done) => client.connect(address, done, tls))();
};

exports.fetch = async (url, method, param) =>
  (await client.fetch(url, { method }, { param })).payload?.param;
exports.subscribe = (url) => promisify(client.subscribe).call(client, url);
exports.unsubscribe = (url) => promisify(client.unsubscribe).call(client, url);
exports.datagram = (url, param, quick) => client.datagram(url, { param }, quick);
// The official client passes no `ca` on, so it trusts only what Node does.
exports.trust = (ca) => {
  const { connect } = tls;
  tls.connect = (port, host, options, done) => connect(port, host, { ...options, ca }, done);
};
exports.ping = () => promisify(client.ping).call(client);
exports.messages = () => messages;
