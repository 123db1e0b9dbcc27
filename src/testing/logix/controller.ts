import { Buffer } from "node:buffer";
import {
  type Answer,
  counted,
  type Cursor,
  idOf,
  Refusal,
  REPLY_HEADER,
  replyTo,
  type Request,
  Status,
  uints,
  unknownDestination,
} from "./cip.ts";
import {
  type Attributes,
  changeAttributes,
  listAttributes,
  listSymbols,
  readTemplate,
  symbolAttributes,
  templateAttributes,
} from "./discovery.ts";
import { type Project, SYMBOL_CLASS } from "./project.ts";
import { modifyTag, readTag, writeTag } from "./tag_services.ts";

const COUNTED = [
  "read",
  "readFragmented",
  "write",
  "writeFragmented",
  "modify",
  "multi",
  "listSymbols",
  "templateAttributes",
  "readTemplate",
  "changeCheck",
  "identity",
  "forwardOpen",
  "largeForwardOpen",
  "forwardClose",
  "unconnectedSend",
] as const;

/** The name under which a kind of request is counted. */
export type LogixService = typeof COUNTED[number];

type Counts = Record<LogixService, number>;

/** The classes that the simulator has. */
export const Class = {
  identity: 0x01,
  router: 0x02,
  connectionManager: 0x06,
  projectName: 0x64,
  template: 0x6c,
  changes: 0xac,
} as const;

const Service = { getAll: 0x01, getList: 0x03, multi: 0x0a, getOne: 0x0e, read: 0x4c, list: 0x55 };
const TAG_SERVICES: Record<number, LogixService | undefined> = {
  0x4c: "read",
  0x4d: "write",
  0x4e: "modify",
  0x52: "readFragmented",
  0x53: "writeFragmented",
};
/** The largest reply that carries no data: a header and one word of extended status. */
const BARE_REPLY = REPLY_HEADER + 2;

/** What sets one model of controller apart. */
interface Model {
  slot: number;
  micro800: boolean;
  largeConnections: boolean;
}

/** A controller's message router and the objects behind it. All connections share it. */
export class Controller {
  readonly requests = Object.fromEntries(COUNTED.map((name) => [name, 0])) as Counts;
  #lastHandle = 0x10000;

  constructor(readonly model: Model, public project: Project) {}

  /** A number for a session or a connection that no other has had. */
  newHandle(): number {
    return ++this.#lastHandle;
  }

  /** Vendor, device type, product code, revision, status (running), serial number and name. */
  identity(): Buffer[] {
    const [product, major, name] = this.model.micro800
      ? [0xbe, 12, "2080-LC50-24QWB"] as const
      : [0xa6, 33, "1756-L83E/B"] as const;
    const kind = [uints(2, 1), uints(2, 0x0e), uints(2, product)];
    return [...kind, uints(1, major, 11), uints(2, 0x3060), uints(4, 0xc0ffee), counted(1, name)];
  }

  /** The reply to a message, in at most `limit` bytes. */
  reply(message: Buffer, limit: number, isEmbedded = false): Buffer {
    return replyTo(message, (request) => {
      const room = limit - REPLY_HEADER;
      const answer = this.#route(request, room, isEmbedded);
      if ((answer.data?.length ?? 0) > room) throw new Refusal(Status.replyTooLarge);
      return answer;
    });
  }

  #route(request: Request, room: number, isEmbedded: boolean): Answer {
    const { service, path, data } = request;
    const classId = idOf(path[0], "class");
    if (classId === undefined || classId === SYMBOL_CLASS) return this.#symbols(request, room);
    const instance = idOf(path[1], "instance");
    if (classId === Class.template) return this.#template(instance, request, room);
    if (instance === 1 && classId === Class.identity) {
      this.requests.identity++;
      const values = this.identity();
      if (service === Service.getAll) return { data: Buffer.concat(values) };
      return getAttributes(Object.fromEntries(values.map((value, at) => [at + 1, value])), request);
    }
    if (instance === 1 && classId === Class.router) {
      if (service !== Service.multi || isEmbedded || this.model.micro800) {
        throw new Refusal(Status.unsupportedService);
      }
      return this.#multi(data, room);
    }
    if (instance === 1 && classId === Class.changes && !this.model.micro800) {
      this.requests.changeCheck++;
      return getAttributes(changeAttributes(this.project.generation), request);
    }
    if (instance === 1 && classId === Class.projectName && !this.model.micro800) {
      const name = counted(2, "Simulator");
      return service === Service.getAll ? { data: name } : getAttributes({ 1: name }, request);
    }
    throw unknownDestination();
  }

  #symbols(request: Request, room: number): Answer {
    const { service, path, data } = request;
    const name = TAG_SERVICES[service];
    if (name) {
      this.requests[name]++;
      if (this.model.micro800 && path.some(({ kind }) => kind === "class")) {
        throw unknownDestination();
      }
      const place = this.project.locate(path);
      if (name === "modify") return modifyTag(place, data);
      const isFragment = name.endsWith("Fragmented");
      return name.startsWith("read")
        ? readTag(place, data, room, isFragment)
        : writeTag(place, data, isFragment);
    }
    const [scope, rest] = this.project.enter(path);
    const instance = idOf(rest[1], "instance");
    if (idOf(rest[0], "class") !== SYMBOL_CLASS || instance === undefined) {
      throw new Refusal(service === Service.list ? Status.badSegment : Status.unsupportedService);
    }
    if (service === Service.list) {
      this.requests.listSymbols++;
      return listSymbols(scope, instance, data, room);
    }
    const symbol = [...scope.values()].find(({ id }) => id === instance);
    if (!symbol) throw unknownDestination();
    return getAttributes(symbolAttributes(symbol), request);
  }

  #template(instance: number | undefined, request: Request, room: number): Answer {
    const isRead = request.service === Service.read;
    this.requests[isRead ? "readTemplate" : "templateAttributes"]++;
    const structure = this.project.types.template(instance);
    if (!structure) throw unknownDestination();
    if (isRead) return readTemplate(structure, request.data, room);
    return getAttributes(templateAttributes(structure), request);
  }

  #multi(data: Cursor, room: number): Answer {
    this.requests.multi++;
    const count = data.uint(2);
    const table = 2 + 2 * count;
    const starts = Array.from({ length: count }, () => data.uint(2) - table);
    const body = data.take();
    const ends = [...starts.slice(1), body.length];
    if (starts.some((start, at) => start < 0 || start >= ends[at])) {
      throw new Refusal(Status.badParameter);
    }
    if (table + count * BARE_REPLY > room) throw new Refusal(Status.replyTooLarge);
    const offsets: number[] = [];
    let used = table;
    const replies = starts.map((start, at) => {
      // Each later request keeps room for its status, however much the earlier ones return.
      const limit = room - used - (count - at - 1) * BARE_REPLY;
      const reply = this.reply(body.subarray(start, ends[at]), limit, true);
      offsets.push(used);
      used += reply.length;
      return reply;
    });
    const hasFailure = replies.some((reply) => reply[2] !== Status.success);
    return {
      status: hasFailure ? Status.embeddedError : Status.success,
      data: Buffer.concat([uints(2, count, ...offsets), ...replies]),
    };
  }
}

function getAttributes(attributes: Attributes, { service, path, data }: Request): Answer {
  if (service === Service.getList) return listAttributes(attributes, data);
  if (service !== Service.getOne) throw new Refusal(Status.unsupportedService);
  const value = attributes[idOf(path.at(-1), "attribute") ?? 0];
  if (!value) throw new Refusal(Status.unsupportedAttribute);
  return { data: value };
}
