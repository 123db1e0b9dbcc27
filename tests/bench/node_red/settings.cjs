// Node-RED at its lightest: no editor, no HTTP, and no nodes but those that the flow needs.
const { readdirSync } = require("node:fs");
const { basename, join } = require("node:path");

const core = join(__dirname, "node_modules/@node-red/nodes/core");

module.exports = {
  uiHost: "127.0.0.1",
  httpAdminRoot: false,
  httpNodeRoot: false,
  disableEditor: true,
  telemetry: { enabled: false, updateNotification: false },
  diagnostics: { enabled: false },
  externalModules: { autoInstall: false, palette: { allowInstall: false } },
  credentialSecret: false,
  nodesDir: join(__dirname, "node_modules/node-red-contrib-s7"),
  nodesExcludes: readdirSync(core, { recursive: true }).map((file) => basename(file))
    .filter((file) => file.endsWith(".js") && file !== "10-function.js"),
  functionGlobalContext: { probe: require("../gateway/probe.cjs") },
  logging: { console: { level: "warn" } },
};
