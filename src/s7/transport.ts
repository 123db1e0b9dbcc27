// Every reach into nodes7 0.3.18 is in this file. It shakes hands, builds requests and keeps several
// in flight. It sees a stand-in for the socket, which hands it only whole, vetted replies.
import { Buffer } from "node:buffer";
import { EventEmitter } from "node:events";
import NodeS7 from "nodes7";
import { MAX_DELAY, messageOf } from "../../actors/errors.ts";
import { PlcError } from "../../actors/plc/driver.ts";
import { connectTcp, type Endpoint, formatEndpoint, netReason, type Socket } from "../net/tcp.ts";
import type { ByteRange } from "./address.ts";
import { MAX_ITEMS, PacketReader, S7Function } from "./protocol.ts";
import { malformed, vetReply } from "./replies.ts";
import type { Patch } from "./values.ts";

/** Where a PLC is, and as whom to connect. */
export interface S7Endpoint extends Endpoint {
  localTsap: number;
  remoteTsap: number;
}

interface Item {
  useraddr: string;
  arrayLength: number;
  byteLength: number;
  byteBuffer: Buffer;
  qualityBuffer: Buffer;
  writeBuffer: Buffer;
  writeQualityBuffer: Buffer;
  valid: boolean;
  errCode?: string;
  writeResponse?: number;
  requestReference: Item[];
}

interface Packet {
  seqNum: number;
  itemList: Item[];
}

interface ReadPlan {
  polledReadBlockList: Item[];
  globalReadBlockList: Item[];
  readPacketArray: Packet[];
}

type Timer = "resetTimeout" | "reconnectTimer" | "rereadTimer" | "dropConnectionTimer";

interface Internals extends ReadPlan, Record<Timer, ReturnType<typeof setTimeout>> {
  isoclient: EventEmitter;
  maxPDU: number;
  writePacketArray: Packet[];
  initiateConnection(options: object, done: (error?: unknown) => void): void;
  connectNow(): void;
  onTCPConnect(): void;
  connectionReset(): void;
  connectionCleanup(): void;
  addItemsNow(addresses: string[]): void;
  prepareReadPacket(): void;
  readAllItems(done: () => void): void;
  writeItems(address: string, value: unknown, done: () => void): void;
}

const SMALLEST_PDU = 64;
const REFUSED_ITEM = /^Invalid Response Code - (\d+)$/;

/** One connection that carries bytes to and from a PLC, one request at a time. */
export class S7Transport {
  readonly ready: Promise<void>;

  readonly #nodes7: Internals = new NodeS7({ silent: true });
  readonly #socket: Socket;
  readonly #peer: string;
  readonly #onLost: (error: Error) => void;
  readonly #plans = new WeakMap<readonly ByteRange[], ReadPlan & { items: Item[] }>();
  #pending: { awaited: number; reject(error: Error): void } | undefined;
  #failure: Error | undefined;

  constructor(endpoint: S7Endpoint, onLost: (error: Error) => void) {
    const nodes7 = this.#nodes7;
    const socket = this.#socket = connectTcp(endpoint);
    this.#peer = formatEndpoint(endpoint);
    this.#onLost = onLost;

    const giveUp = (): void => this.#lose(malformed());
    // Left alone, it would reconnect for ever, even after a close.
    nodes7.connectNow = (): void => {};
    nodes7.connectionReset = giveUp;
    nodes7.isoclient = Object.assign(new EventEmitter(), {
      // It builds every request in one buffer, which a slow socket would still be holding.
      write: (bytes: Buffer) => socket.write(Buffer.from(bytes)),
      end: giveUp,
      destroy: () => {},
    });

    const reader = new PacketReader();
    socket.on("connect", () => this.#fenced(() => nodes7.onTCPConnect()));
    socket.on(
      "data",
      (chunk: Buffer) => this.#fenced(() => reader.read(chunk).forEach(this.#deliver)),
    );
    socket.on("error", (error) => this.#lose(error));
    socket.on("close", () => {
      const hint = this.#pending?.awaited === S7Function.SETUP ? ". Check rack and slot" : "";
      this.#lose(new Error(`it closed the connection${hint}`));
    });

    const { host, localTsap: localTSAP, remoteTsap: remoteTSAP } = endpoint;
    // Deadlines belong to the session; ranges are merged and cut by our own plan.
    const options = { host, localTSAP, remoteTSAP, timeout: MAX_DELAY, doNotOptimize: true };
    this.ready = this.#request(
      S7Function.SETUP,
      (done) => nodes7.initiateConnection(options, done),
      () => {
        if (nodes7.maxPDU < SMALLEST_PDU) throw malformed();
      },
    );
  }

  /** The most bytes in one range of a read. No number or date is cut in two at that size. */
  get maxRead(): number {
    return wholeElements(this.#nodes7.maxPDU - 18);
  }

  /** The most bytes in one write. */
  get maxWrite(): number {
    return wholeElements(this.#nodes7.maxPDU - 30);
  }

  /** For each range, its bytes, or the code with which the PLC refused it. */
  read(ranges: readonly ByteRange[]): Promise<(Buffer | number)[]> {
    if (ranges.length === 0) return Promise.resolve([]);
    let items: Item[];
    return this.#request(S7Function.READ, (done) => {
      items = this.#usePlan(ranges);
      this.#nodes7.readAllItems(done);
    }, () => items.map(resultOf));
  }

  /** Writes one patch, and gives the PLC's result code. */
  write(block: Pick<ByteRange, "area" | "db">, patch: Patch): Promise<number> {
    const nodes7 = this.#nodes7;
    const [address, value] = "bit" in patch
      ? [
        `${block.area === "DB" ? `DB${block.db},X` : block.area}${patch.offset}.${patch.bit}`,
        patch.on,
      ]
      : [
        rangeKey({ ...block, offset: patch.offset, size: patch.bytes.length }),
        patch.bytes.length === 1 ? patch.bytes[0] : patch.bytes,
      ];
    return this.#request(S7Function.WRITE, (done) => {
      // Once the numbers wrap, an old read would be taken for the owner of this write's reply.
      for (const packet of nodes7.readPacketArray) packet.seqNum = 0;
      // If it did not understand the address, it would send the previous write again.
      nodes7.writePacketArray = [];
      nodes7.writeItems(address, value, done);
    }, () => nodes7.writePacketArray[0].itemList[0].writeResponse!);
  }

  /** Releases the socket and every timer, and rejects what is pending. */
  close(): void {
    this.#shut(new PlcError("LINK_LOST", `the connection to ${this.#peer} was closed`));
  }

  #usePlan(ranges: readonly ByteRange[]): Item[] {
    const plan = this.#plans.get(ranges) ?? this.#plan(ranges);
    this.#plans.set(ranges, plan);
    const { items, ...lists } = plan;
    Object.assign(this.#nodes7, lists, { readPacketValid: true });
    return items;
  }

  #plan(ranges: readonly ByteRange[]): ReadPlan & { items: Item[] } {
    const nodes7 = this.#nodes7;
    nodes7.polledReadBlockList = [];
    nodes7.addItemsNow(ranges.map(rangeKey));
    const items = [...nodes7.polledReadBlockList];
    for (const item of items) {
      // Or it would decode every byte into an array, and keep 32 kB for each range.
      item.arrayLength = 1;
      item.byteBuffer =
        item.qualityBuffer =
        item.writeBuffer =
        item.writeQualityBuffer =
          Buffer.alloc(1);
    }
    nodes7.prepareReadPacket();
    // It fills a large PDU with more items than a CPU answers.
    const readPacketArray = nodes7.readPacketArray.flatMap((packet) =>
      Array.from({ length: Math.ceil(packet.itemList.length / MAX_ITEMS) }, (_, index) => ({
        ...packet,
        itemList: packet.itemList.slice(index * MAX_ITEMS, (index + 1) * MAX_ITEMS),
      }))
    );
    const { polledReadBlockList, globalReadBlockList } = nodes7;
    return { items, polledReadBlockList, globalReadBlockList, readPacketArray };
  }

  #request<Result>(
    awaited: number,
    send: (done: () => void) => void,
    collect: () => Result,
  ): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.#failure) return reject(this.#failure);
      if (this.#pending) return reject(new Error("an S7 request is already under way"));
      this.#pending = { awaited, reject };
      this.#fenced(() =>
        send(() => {
          resolve(collect());
          this.#pending = undefined;
        })
      );
    });
  }

  readonly #deliver = (packet: Buffer): void => {
    if (this.#failure) return;
    if (!this.#pending) throw new Error("it sent a reply that nobody asked for");
    vetReply(packet, this.#pending.awaited);
    this.#nodes7.isoclient.emit("data", packet);
  };

  /** Runs nodes7 so that a throw costs the connection, not the process. */
  #fenced(step: () => void): void {
    try {
      if (!this.#failure) step();
    } catch (error) {
      this.#lose(error);
    }
    // It sets some timers after it has asked to close.
    if (this.#failure) this.#clearTimers();
  }

  #lose(cause: unknown): void {
    if (this.#failure) return;
    const isRefusal = cause instanceof PlcError;
    // Reading outside a buffer means that nodes7 has lost its place in the reply.
    const fault = cause instanceof RangeError ? malformed() : cause;
    const reason = isRefusal ? messageOf(cause) : netReason(fault);
    const error = new PlcError("LINK_LOST", `${this.#peer}: ${reason}`, { cause });
    // A refused write has a known outcome. The next request will find the link gone.
    if (isRefusal && this.#pending?.awaited === S7Function.WRITE) {
      this.#pending.reject(cause);
      return this.#shut(error);
    }
    this.#shut(error);
    this.#onLost(error);
  }

  #shut(error: Error): void {
    this.#failure ??= error;
    this.#socket.destroy();
    this.#clearTimers();
    this.#pending?.reject(error);
    this.#pending = undefined;
  }

  #clearTimers(): void {
    const timers: Timer[] = [
      "resetTimeout",
      "reconnectTimer",
      "rereadTimer",
      "dropConnectionTimer",
    ];
    for (const timer of timers) clearTimeout(this.#nodes7[timer]);
    this.#nodes7.connectionCleanup();
  }
}

/** Rounds down to a multiple of every fixed size: 1, 2, 4, 8 and the 12 of a DTL. */
function wholeElements(bytes: number): number {
  return bytes - bytes % 24;
}

function rangeKey({ area, db, offset, size }: ByteRange): string {
  return `${area === "DB" ? `DB${db},` : area}B${offset}.${size}`;
}

function resultOf({ requestReference: [request] }: Item): Buffer | number {
  if (request.valid) return request.byteBuffer;
  const refusal = REFUSED_ITEM.exec(request.errCode ?? "");
  // After any other fault it loses its place in the reply, so the neighbours cannot be trusted.
  if (!refusal) throw malformed();
  return Number(refusal[1]);
}
