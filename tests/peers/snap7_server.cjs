const { Buffer } = require("node:buffer");
const { S7Server } = require("node-snap7");

const server = new S7Server();
const areaOf = (name) =>
  name.startsWith("DB")
    ? [server.srvAreaDB, Number(name.slice(2))]
    : [{ I: server.srvAreaPE, Q: server.srvAreaPA, M: server.srvAreaMK }[name]];

/** `sizes` gives the bytes of each area, such as { DB1: 100, M: 16 }. */
exports.start = (port, sizes, pduSize = 240) => {
  for (const [name, size] of Object.entries(sizes)) {
    server.RegisterArea(...areaOf(name), Buffer.alloc(size));
  }
  server.SetParam(server.LocalPort, port);
  server.SetParam(server.PDURequest, pduSize);
  if (!server.StartTo("127.0.0.1")) throw new Error(server.ErrorText(server.LastError()));
};

exports.set = (name, offset, hex) => {
  const bytes = server.GetArea(...areaOf(name));
  Buffer.from(hex, "hex").copy(bytes, offset);
  server.SetArea(...areaOf(name), bytes);
};

exports.get = (name, offset, size) =>
  server.GetArea(...areaOf(name)).toString("hex", offset, offset + size);
