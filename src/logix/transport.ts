// Every use of st-ethernet-ip 2.7.5 is in this file. It builds and parses the session, the Forward
// Open and the CIP messages. Its ENIP class is left out: that is a socket of its own, which prints
// errors, leaks timers, takes each TCP chunk for a whole reply and gives replies to whoever waits.
import { Buffer } from "node:buffer";
import { randomInt } from "node:crypto";
import { CIP, encapsulation } from "st-ethernet-ip/dist/enip/index.js";
import { PlcError } from "../../actors/plc/driver.ts";
import { connectTcp, type Endpoint, formatEndpoint, netReason, type Socket } from "../net/tcp.ts";
import {
  type Channel,
  type CipReply,
  type CipRequest,
  hex,
  malformed,
  refusalOf,
  Status,
} from "./cip.ts";

const { ConnectionManager, MessageRouter } = CIP;
const { CPF, header } = encapsulation;

const HEADER_SIZE = 24;
const MAX_PACKET = 4_096;
const BACKPLANE_PORT = 1;
const CONNECTION_MANAGER = Buffer.of(0x20, 0x06, 0x24, 0x01);
/** The object that takes requests for tags. */
export const MESSAGE_ROUTER: Buffer = Buffer.of(0x20, 0x02, 0x24, 0x01);
/** Point to point, and of any size up to 500 bytes. */
const CONNECTION_PARAMETERS = 0x43f4;
// The controller drops a connection after 32 silent intervals of 2 s. The session pings far sooner.
const INTERVAL_MICROSECONDS = 2_000_000;
const SILENT_INTERVALS = 32;
const ROUTING_TIMEOUT = 2_000;

/** The bytes of a request. */
export function encodeRequest({ service, path, data }: CipRequest): Buffer {
  return MessageRouter.build(service, path, data);
}

/** The reply that `bytes` hold. It throws unless they answer `request`. */
export function decodeReply(bytes: Buffer, request: CipRequest): CipReply {
  const isWhole = bytes.length >= 4 && bytes.length >= 4 + 2 * bytes[3];
  if (!isWhole || bytes[0] !== (request.service | 0x80)) throw malformed();
  const { generalStatusCode, extendedStatus, data } = MessageRouter.parse(bytes);
  return { status: generalStatusCode, extended: extendedStatus[0], data };
}

/** One CIP connection to a controller. It carries one request at a time, and has no deadlines. */
export class LogixTransport implements Channel {
  readonly #socket: Socket;
  readonly #peer: string;
  readonly #onLost: (error: Error) => void;
  readonly #route: Buffer;
  // The controller refuses a serial number that another client has in use.
  readonly #serial = randomInt(1, 0x10000);
  #session = 0;
  #connection: number | undefined;
  #sequence = 0;
  #received: Buffer = Buffer.alloc(0);
  #pending: (PromiseWithResolvers<Buffer> & { command: number }) | undefined;
  #failure: PlcError | undefined;

  /** Without a `slot` there is no hop across a backplane. */
  constructor(endpoint: Endpoint, slot: number | undefined, onLost: (error: Error) => void) {
    this.#peer = formatEndpoint(endpoint);
    this.#onLost = onLost;
    const hop = slot === undefined ? [] : [BACKPLANE_PORT, slot];
    this.#route = Buffer.of(...hop, ...MESSAGE_ROUTER);
    this.#socket = connectTcp(endpoint)
      .on("data", (chunk: Buffer) => this.#receive(chunk))
      .on("error", (error) => this.lose(error))
      .on("close", () => this.lose(new Error("it closed the connection")));
  }

  /** Registers a session and opens the connection. Call it at once, and only once. */
  async open(): Promise<void> {
    const registration = encapsulation.registerSession();
    this.#socket.once("connect", () => this.#socket.write(registration));
    this.#session = header.parse(await this.#replyTo(registration)).session;

    const request = this.#managerRequest(
      MessageRouter.services.FORWARD_OPEN,
      ConnectionManager.build_forwardOpen(
        INTERVAL_MICROSECONDS,
        CONNECTION_PARAMETERS,
        ROUTING_TIMEOUT,
        SILENT_INTERVALS,
        this.#serial,
      ),
    );
    const packet = encapsulation.sendRRData(this.#session, encodeRequest(request));
    const reply = decodeReply(await this.#exchange(packet), request);
    if (reply.status !== Status.OK) {
      throw new Error(
        `it refused to open a connection: ${refusalOf(reply)}. Check the slot and micro800 options`,
      );
    }
    this.#connection = reply.data.readUInt32LE(0);
  }

  async send(request: CipRequest): Promise<CipReply> {
    const sequence = this.#sequence = (this.#sequence + 1) & 0xffff;
    const item = await this.#exchange(
      encapsulation.sendUnitData(
        this.#session,
        encodeRequest(request),
        this.#connection!,
        sequence,
      ),
    );
    if (item.readUInt16LE(0) !== sequence) throw new Error("it answered another request");
    return decodeReply(item.subarray(2), request);
  }

  /** Gives the connection up and reports it, unless it is gone already. Returns why it is gone. */
  lose(cause: unknown): PlcError {
    if (this.#failure) return this.#failure;
    // Reading past the end of a buffer means that the reply was cut short.
    const reason = netReason(cause instanceof RangeError ? malformed() : cause);
    const error = new PlcError("LINK_LOST", `${this.#peer}: ${reason}`, { cause });
    this.#shut(error);
    this.#onLost(error);
    return error;
  }

  /** Releases the socket, and rejects what is pending. */
  close(): void {
    if (this.#failure) return;
    this.#shut(new PlcError("LINK_LOST", `the connection to ${this.#peer} was closed`));
  }

  #shut(error: PlcError): void {
    this.#failure = error;
    // A controller has few connections, so this one is handed back. Nobody waits for the answer.
    if (this.#connection !== undefined && this.#socket.writable) {
      const request = this.#managerRequest(
        MessageRouter.services.FORWARD_CLOSE,
        ConnectionManager.build_forwardClose(ROUTING_TIMEOUT, undefined, undefined, this.#serial),
        [0],
      );
      this.#socket.write(encapsulation.sendRRData(this.#session, encodeRequest(request)));
    }
    this.#socket.destroy();
    this.#pending?.reject(error);
    this.#pending = undefined;
  }

  #managerRequest(service: number, parameters: Buffer, padding: number[] = []): CipRequest {
    const route = Buffer.of(this.#route.length / 2, ...padding, ...this.#route);
    return { service, path: CONNECTION_MANAGER, data: Buffer.concat([parameters, route]) };
  }

  /** Sends a packet, and gives the data item of its reply. */
  async #exchange(packet: Buffer): Promise<Buffer> {
    const replied = this.#replyTo(packet);
    this.#socket.write(packet);
    const { session, data } = header.parse(await replied);
    if (session !== this.#session || data.readUInt16LE(6) !== 2) throw malformed();
    const [address, item] = CPF.parse(data.subarray(6));
    // The parser fills an item that was cut short with zeros.
    if (16 + address.data.length + item.data.length !== data.length) throw malformed();
    return item.data;
  }

  #replyTo(packet: Buffer): Promise<Buffer> {
    if (this.#failure) throw this.#failure;
    if (this.#pending) throw new Error("a Logix request is already under way");
    this.#pending = { ...Promise.withResolvers<Buffer>(), command: packet.readUInt16LE(0) };
    return this.#pending.promise;
  }

  #receive(chunk: Buffer): void {
    const pending = this.#pending;
    if (!pending) return void this.lose(new Error("it sent a reply that nobody asked for"));
    const packet = this.#received = Buffer.concat([this.#received, chunk]);
    if (packet.length < 4) return;
    const size = HEADER_SIZE + packet.readUInt16LE(2);
    if (packet.readUInt16LE(0) !== pending.command || size > MAX_PACKET || packet.length > size) {
      return void this.lose(malformed());
    }
    if (packet.length < size) return;
    const status = packet.readUInt32LE(8);
    if (status !== 0) {
      return void this.lose(new Error(`it refused the session (status ${hex(status, 4)})`));
    }
    this.#received = Buffer.alloc(0);
    this.#pending = undefined;
    pending.resolve(packet);
  }
}
