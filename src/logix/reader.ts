import { Buffer } from "node:buffer";
import { PlcError, type Reading, TagFault } from "../../actors/plc/driver.ts";
import {
  carriesData,
  type Channel,
  type CipReply,
  type CipRequest,
  malformed,
  MAX_MESSAGE,
  refusalOf,
  Service,
  Status,
  symbolPath,
  uint16,
  uint32,
} from "./cip.ts";
import type { Controller } from "./controller.ts";
import { decodeValue } from "./decode.ts";
import { pack, sendPacket } from "./packets.ts";
import { resolve, type Target, transferOf } from "./target.ts";
import { BOOL, obstacleIn, typeBytes } from "./types.ts";

/** How often a controller that does not mark its changes has its tags listed, in milliseconds. */
const LISTING_INTERVAL = 10_000;
const REPLY_HEADER = 4;

/** The request for one target, and what its reply must look like. */
interface TagRead extends CipRequest {
  target: Target;
  type: Buffer;
  size: number;
  replySize: number;
}

/** Reads the same addresses again and again, in as few packets as keep their order. */
export class LogixReader {
  readonly #controller: Controller;
  readonly #items: (TagRead | TagFault)[];
  readonly #large: TagRead[];
  readonly #packets: CipRequest[][];
  #refused = 0;

  constructor(controller: Controller, addresses: readonly string[]) {
    this.#controller = controller;
    this.#items = addresses.map((address) => plan(controller, address));
    const reads = this.#items.filter((item): item is TagRead => !(item instanceof TagFault));
    this.#large = reads.filter(({ replySize }) => replySize > MAX_MESSAGE);
    const small = reads.filter(({ replySize }) => replySize <= MAX_MESSAGE);
    const { stamp } = controller.watch;
    // The stamp comes last: if it is still the same, all before it came from the known program.
    this.#packets = pack(stamp ? [...small, stamp.request] : small, controller.canGroup);
  }

  /** Gives a reading for each address. It throws, and decodes nothing, if the program has changed. */
  async read(): Promise<Reading[]> {
    const { channel, watch, encoding } = this.#controller;
    const results = new Map<CipRequest, Buffer | TagFault>();
    for (const read of this.#large) results.set(read, await readFragments(channel, read));
    for (const packet of this.#packets) {
      const replies = await sendPacket(channel, packet);
      packet.forEach((request, index) => {
        if (request === watch.stamp?.request) watch.stamp.verify(replies[index]);
        else results.set(request, wholePayload(request as TagRead, replies[index]));
      });
    }
    if (!watch.stamp) await this.#confirmByListing([...results.values()]);
    return this.#items.map((item) => {
      if (item instanceof TagFault) return item;
      const result = results.get(item)!;
      return result instanceof TagFault ? result : decodeValue(item.target, result, encoding);
    });
  }

  /** A listing is too slow for every read, so it is made now and then, and when more is refused. */
  async #confirmByListing(results: (Buffer | TagFault)[]): Promise<void> {
    const controller = this.#controller;
    const refused = results.filter((result) => result instanceof TagFault).length;
    if (refused > this.#refused || performance.now() - controller.listedAt > LISTING_INTERVAL) {
      await controller.watch.confirm();
      controller.listedAt = performance.now();
    }
    this.#refused = refused;
  }
}

function plan({ catalogue }: Controller, address: string): TagRead | TagFault {
  let target: Target;
  try {
    target = resolve(catalogue, address);
  } catch (error) {
    if (error instanceof PlcError) return new TagFault(error.message);
    throw error;
  }
  const obstacle = obstacleIn(target.type);
  if (obstacle) return new TagFault(`${obstacle}. Read the other members one by one`);
  const transfer = transferOf(target);
  const type = typeBytes(transfer.type);
  return {
    service: Service.READ,
    path: symbolPath(target.steps),
    data: uint16(transfer.count),
    replySize: REPLY_HEADER + type.length + transfer.size,
    target,
    type,
    size: transfer.size,
  };
}

/** The bytes of the value, or of a part of it, if the reply is of the type that was discovered. */
function payloadOf({ type }: TagRead, reply: CipReply): Buffer | TagFault {
  if (!carriesData(reply)) return new TagFault(`the controller refused: ${refusalOf(reply)}`);
  const { data } = reply;
  // The second byte of a BOOL's type is the place of its bit.
  const compared = type[0] === BOOL.code ? 1 : type.length;
  return data.subarray(0, compared).equals(type.subarray(0, compared))
    ? data.subarray(type.length)
    : new TagFault("the controller sent another type than its tag list gives");
}

function wholePayload(read: TagRead, reply: CipReply): Buffer | TagFault {
  const payload = payloadOf(read, reply);
  if (payload instanceof TagFault || read.target.type.kind === "shortString") return payload;
  return checkedSize(read, payload);
}

function checkedSize({ size }: TagRead, bytes: Buffer): Buffer | TagFault {
  if (bytes.length === size) return bytes;
  return new TagFault(`the controller sent ${bytes.length} bytes in place of ${size}`);
}

async function readFragments(channel: Channel, read: TagRead): Promise<Buffer | TagFault> {
  const parts: Buffer[] = [];
  for (let offset = 0; offset < read.size;) {
    const data = Buffer.concat([read.data, uint32(offset)]);
    const reply = await channel.send({ service: Service.READ_FRAGMENT, path: read.path, data });
    const part = payloadOf(read, reply);
    if (part instanceof TagFault) return part;
    parts.push(part);
    offset += part.length;
    if (reply.status === Status.OK) break;
    if (part.length === 0) throw malformed();
  }
  return checkedSize(read, Buffer.concat(parts));
}
