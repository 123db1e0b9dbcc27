import { Buffer } from "node:buffer";
import { MAX_DELAY } from "../../../actors/errors.ts";
import {
  type Answer,
  type Cursor,
  idOf,
  parsePath,
  Refusal,
  replyTo,
  Status,
  uints,
  unknownDestination,
} from "./cip.ts";
import { Class, type Controller } from "./controller.ts";

const Service = { close: 0x4e, send: 0x52, open: 0x54, largeOpen: 0x5b };
const Failure = {
  duplicate: 0x0100,
  badTransport: 0x0103,
  notFound: 0x0107,
  badSize: 0x0109,
  badInterval: 0x0111,
  noneLeft: 0x0113,
  noSuchPort: 0x0311,
  noSuchSlot: 0x0312,
  badSegment: 0x0315,
};

const BACKPLANE = 1;
const UNCONNECTED_SIZE = 504;
const SMALLEST_SIZE = 16;
const LARGEST_SIZE = 4002;
const MOST_CONNECTIONS = 32;
/** A new connection waits at least this many milliseconds for its first message. */
const FIRST_TIMEOUT = 10_000;
/** A connection's size counts the sequence number too. */
const SEQUENCE_SIZE = 2;

interface Connection {
  /** The serial number, vendor and originator that a Forward Close names it by. */
  triad: Buffer;
  replyId: number;
  requestSize: number;
  replySize: number;
  timeout: number;
  watchdog?: ReturnType<typeof setTimeout>;
  lastReply?: Buffer;
}

/** The Connection Manager as one session sees it: routing, and the session's CIP connections. */
export class ConnectionManager {
  readonly #connections = new Map<number, Connection>();

  /** `hangUp` is called when the session's last connection expires. */
  constructor(private readonly controller: Controller, private readonly hangUp: () => void) {}

  /** The reply to a message that came outside any connection. */
  unconnected(message: Buffer): Buffer {
    return replyTo(message, ({ service, path, data }) => {
      if (idOf(path[0], "class") !== Class.connectionManager) return this.#deliver(message);
      if (idOf(path[1], "instance") !== 1) throw unknownDestination();
      // The priority and time-out of the request itself, which is answered at once.
      data.take(2);
      if (service === Service.send) return this.#send(data);
      if (service === Service.close) return this.#close(data);
      if (service === Service.open) return this.#open(data, false);
      if (service === Service.largeOpen && this.controller.model.largeConnections) {
        return this.#open(data, true);
      }
      throw new Refusal(Status.unsupportedService);
    });
  }

  /** The reply to a sequence number and message. An unknown connection gets none. */
  connected(id: number, packet: Buffer): { id: number; packet: Buffer } | undefined {
    const connection = this.#connections.get(id);
    if (!connection) return undefined;
    this.#watch(id, connection, connection.timeout);
    // A repeated sequence number is a retransmission: it is answered again, but not carried out.
    if (connection.lastReply?.readUInt16LE() !== packet.readUInt16LE()) {
      const message = packet.subarray(SEQUENCE_SIZE);
      const reply = packet.length > connection.requestSize
        ? tooLarge(message)
        : this.controller.reply(message, connection.replySize - SEQUENCE_SIZE);
      connection.lastReply = Buffer.concat([packet.subarray(0, SEQUENCE_SIZE), reply]);
    }
    return { id: connection.replyId, packet: connection.lastReply! };
  }

  /** Ends every connection. */
  close(): void {
    for (const { watchdog } of this.#connections.values()) clearTimeout(watchdog);
    this.#connections.clear();
  }

  #deliver(message: Buffer): Buffer {
    if (message.length > UNCONNECTED_SIZE) return tooLarge(message);
    return this.controller.reply(message, UNCONNECTED_SIZE);
  }

  #send(data: Cursor): Buffer {
    this.controller.requests.unconnectedSend++;
    const message = data.take(data.uint(2));
    data.take(message.length % 2);
    const words = data.uint(1);
    data.take(1);
    const fail = (code: number) =>
      new Refusal(Status.connectionFailure, [code], uints(1, words, 0));
    if (this.#arrive(data.take(words * 2), fail).length > 0) throw fail(Failure.badSegment);
    return this.#deliver(message);
  }

  #open(data: Cursor, isLarge: boolean): Answer {
    this.controller.requests[isLarge ? "largeForwardOpen" : "forwardOpen"]++;
    data.take(4);
    const replyId = data.uint(4);
    const triad = Buffer.from(data.take(8));
    const multiplier = data.take(4)[0];
    const direction = () => ({
      microseconds: data.uint(4),
      size: isLarge ? data.uint(4) & 0xffff : data.uint(2) & 0x1ff,
    });
    const [inward, outward] = [direction(), direction()];
    const transport = data.uint(1);
    const route = data.take(data.uint(1) * 2);
    data.end();

    const fail = (code: number, ...more: number[]) =>
      new Refusal(Status.connectionFailure, [code, ...more], Buffer.concat([triad, uints(2, 0)]));
    const [target, instance] = parsePath(this.#arrive(route, fail));
    if (idOf(target, "class") !== Class.router || idOf(instance, "instance") !== 1) {
      throw fail(Failure.badSegment);
    }
    // Explicit messages need a server of transport class 3.
    if ((transport & 0x8f) !== 0x83) throw fail(Failure.badTransport);
    if ([inward, outward].some(({ size }) => size < SMALLEST_SIZE || size > LARGEST_SIZE)) {
      throw fail(Failure.badSize, LARGEST_SIZE);
    }
    if (inward.microseconds === 0 || multiplier > 7) throw fail(Failure.badInterval);
    if (this.#idOf(triad)) throw fail(Failure.duplicate);
    if (this.#connections.size === MOST_CONNECTIONS) throw fail(Failure.noneLeft);

    const id = this.controller.newHandle();
    const timeout = Math.min(inward.microseconds / 1000 * (4 << multiplier), MAX_DELAY);
    const connection = {
      triad,
      replyId,
      requestSize: inward.size,
      replySize: outward.size,
      timeout,
    };
    this.#connections.set(id, connection);
    this.#watch(id, connection, Math.max(timeout, FIRST_TIMEOUT));
    const intervals = uints(4, inward.microseconds, outward.microseconds);
    return { data: Buffer.concat([uints(4, id, replyId), triad, intervals, uints(2, 0)]) };
  }

  #close(data: Cursor): Answer {
    this.controller.requests.forwardClose++;
    const triad = data.take(8);
    const echo = Buffer.concat([triad, uints(2, 0)]);
    const id = this.#idOf(triad);
    if (!id) throw new Refusal(Status.connectionFailure, [Failure.notFound], echo);
    clearTimeout(this.#connections.get(id)!.watchdog);
    this.#connections.delete(id);
    return { data: echo };
  }

  #idOf(triad: Buffer): number | undefined {
    return this.#connections.keys().find((id) => this.#connections.get(id)!.triad.equals(triad));
  }

  /** Checks that a route leads to the controller, and returns what follows the hop. */
  #arrive(route: Buffer, fail: (code: number) => Refusal): Buffer {
    const { slot, micro800 } = this.controller.model;
    const hasHop = route.length > 0 && route[0] < 0x20;
    if (!hasHop) {
      if (micro800) return route;
      throw fail(Failure.badSegment);
    }
    if (micro800 || route[0] !== BACKPLANE) throw fail(Failure.noSuchPort);
    if (route[1] !== slot) throw fail(Failure.noSuchSlot);
    return route.subarray(2);
  }

  #watch(id: number, connection: Connection, ms: number): void {
    clearTimeout(connection.watchdog);
    connection.watchdog = setTimeout(() => {
      this.#connections.delete(id);
      if (this.#connections.size === 0) this.hangUp();
    }, ms);
  }
}

function tooLarge(message: Buffer): Buffer {
  return replyTo(message, () => ({ status: Status.tooMuchData }));
}
