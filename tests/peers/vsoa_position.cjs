const { promisify } = require("node:util");
const vsoa = require("vsoa");

const loopback = (port) => ({ domain: vsoa.AF_INET, addr: "127.0.0.1", port });

exports.serve = (table, port, dynamic) =>
  new Promise((resolve) => {
    const position = new vsoa.Position(table, loopback(port));
    position.onquery = (name, _domain, callback) => callback(dynamic[name]);
    position.start(() => resolve());
  });

exports.lookup = (port, name, domain) => {
  vsoa.Position.server(loopback(port));
  return promisify((callback) => vsoa.lookup(name, callback, domain))();
};
