const { Buffer } = require("node:buffer");
const { S7Client } = require("node-snap7");

const client = new S7Client();
const checked = (result) => {
  if (result === false) throw new Error(client.ErrorText(client.LastError()));
  return result;
};

exports.connect = (port) => {
  client.SetParam(client.RemotePort, port);
  checked(client.ConnectTo("127.0.0.1", 0, 1));
  return client.PDULength();
};

exports.read = (db, offset, size) => checked(client.DBRead(db, offset, size)).toString("hex");

exports.write = (db, offset, hex) =>
  checked(client.DBWrite(db, offset, hex.length / 2, Buffer.from(hex, "hex")));

exports.writeFlag = (byte, bit, on) =>
  checked(
    client.WriteArea(client.S7AreaMK, 0, byte * 8 + bit, 1, client.S7WLBit, Buffer.of(on ? 1 : 0)),
  );
