const { promisify } = require("node:util");
const vsoa = require("vsoa");

let client;
const messages = [];

exports.connect = (port, options) => {
  client?.close();
  client = new vsoa.Client(options);
  client.on("error", () => {});
  client.on("message", (url, payload) => messages.push({ url, param: payload?.param }));
  return promisify(client.connect).call(client, { domain: vsoa.AF_INET, addr: "127.0.0.1", port });
};

exports.fetch = async (url, method, param) =>
  (await client.fetch(url, { method }, { param })).payload?.param;
exports.subscribe = (url) => promisify(client.subscribe).call(client, url);
exports.unsubscribe = (url) => promisify(client.unsubscribe).call(client, url);
exports.ping = () => promisify(client.ping).call(client);
exports.messages = () => messages;
