import { Buffer } from "node:buffer";
import type { Conversation } from "../simulated_plc.ts";
import { Cursor, Refusal, uints } from "./cip.ts";
import { ConnectionManager } from "./connections.ts";
import type { Controller } from "./controller.ts";

const HEADER = 24;
const VERSION = 1;
const Command = {
  nop: 0x00,
  listServices: 0x04,
  listIdentity: 0x63,
  register: 0x65,
  unregister: 0x66,
  sendRRData: 0x6f,
  sendUnitData: 0x70,
};
const Fault = { command: 0x01, data: 0x03, session: 0x64, length: 0x65, version: 0x69 };
const Item = {
  noAddress: 0x00,
  identity: 0x0c,
  connection: 0xa1,
  connected: 0xb1,
  unconnected: 0xb2,
  service: 0x100,
};

/** The EtherNet/IP encapsulation on one TCP connection. */
export class Session implements Conversation {
  readonly #manager: ConnectionManager;
  #unread: Buffer = Buffer.alloc(0);
  #handle = 0;

  constructor(private readonly controller: Controller, private readonly hangUp: () => void) {
    this.#manager = new ConnectionManager(controller, hangUp);
  }

  answer(chunk: Buffer): Buffer[] {
    const replies: Buffer[] = [];
    this.#unread = Buffer.concat([this.#unread, chunk]);
    while (this.#unread.length >= HEADER) {
      const size = HEADER + this.#unread.readUInt16LE(2);
      if (this.#unread.length < size) break;
      const reply = this.#reply(this.#unread.subarray(0, size));
      this.#unread = this.#unread.subarray(size);
      if (reply) replies.push(reply);
    }
    return replies;
  }

  close(): void {
    this.#manager.close();
  }

  #reply(frame: Buffer): Buffer | undefined {
    const header = Buffer.from(frame.subarray(0, HEADER));
    // The standard has a receiver discard a frame whose status or options are set.
    if (header.readUInt32LE(8) !== 0 || header.readUInt32LE(20) !== 0) return undefined;
    let body;
    try {
      body = this.#serve(header, new Cursor(frame.subarray(HEADER), Fault.length));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      header.writeUInt32LE(error.status, 8);
      body = error.data ?? Buffer.alloc(0);
    }
    if (!body) return undefined;
    header.writeUInt16LE(body.length, 2);
    return Buffer.concat([header, body]);
  }

  #serve(header: Buffer, body: Cursor): Buffer | undefined {
    const command = header.readUInt16LE();
    switch (command) {
      case Command.nop:
        return undefined;
      case Command.listServices: {
        const name = Buffer.from("Communications\0\0");
        return items([Item.service, Buffer.concat([uints(2, VERSION, 0x20), name])]);
      }
      case Command.listIdentity: {
        // A big-endian socket address: AF_INET, port 44818, and no particular host.
        const address = Buffer.concat([Buffer.from("0002af12", "hex"), Buffer.alloc(12)]);
        const fields = [uints(2, VERSION), address, ...this.controller.identity(), uints(1, 3)];
        return items([Item.identity, Buffer.concat(fields)]);
      }
      case Command.register: {
        const agreed = uints(2, VERSION, 0);
        if (body.left !== agreed.length) throw new Refusal(Fault.length);
        if (!body.take().equals(agreed)) throw new Refusal(Fault.version, [], agreed);
        if (this.#handle !== 0) throw new Refusal(Fault.command);
        this.#handle = this.controller.newHandle();
        header.writeUInt32LE(this.#handle, 4);
        return agreed;
      }
      case Command.unregister:
        this.#handle = 0;
        this.hangUp();
        return undefined;
      case Command.sendRRData:
      case Command.sendUnitData:
        if (this.#handle === 0 || header.readUInt32LE(4) !== this.#handle) {
          throw new Refusal(Fault.session);
        }
        return this.#carry(body, command === Command.sendUnitData);
      default:
        throw new Refusal(Fault.command);
    }
  }

  #carry(body: Cursor, isConnected: boolean): Buffer | undefined {
    // The interface handle and a time-out, both zero in a reply.
    const lead = Buffer.alloc(body.take(6).length);
    if (body.uint(2) !== 2) throw new Refusal(Fault.data);
    const item = (type: number): Buffer => {
      if (body.uint(2) !== type) throw new Refusal(Fault.data);
      return body.take(body.uint(2));
    };
    const address = item(isConnected ? Item.connection : Item.noAddress);
    const data = item(isConnected ? Item.connected : Item.unconnected);
    if (body.left > 0) throw new Refusal(Fault.length);
    if (address.length !== (isConnected ? 4 : 0) || data.length < 2) throw new Refusal(Fault.data);
    if (!isConnected) {
      const reply = this.#manager.unconnected(data);
      return Buffer.concat([lead, items([Item.noAddress, address], [Item.unconnected, reply])]);
    }
    const reply = this.#manager.connected(address.readUInt32LE(), data);
    return reply && Buffer.concat([
      lead,
      items([Item.connection, uints(4, reply.id)], [Item.connected, reply.packet]),
    ]);
  }
}

/** A list in the Common Packet Format. */
function items(...list: [type: number, data: Buffer][]): Buffer {
  const parts = list.flatMap(([type, data]) => [uints(2, type, data.length), data]);
  return Buffer.concat([uints(2, list.length), ...parts]);
}
