import { Buffer } from "node:buffer";
import {
  type Channel,
  type CipReply,
  type CipRequest,
  malformed,
  MAX_MESSAGE,
  refusalOf,
  Service,
  sizeOf,
  Status,
  uint16,
} from "./cip.ts";
import { decodeReply, encodeRequest, MESSAGE_ROUTER } from "./transport.ts";

const GROUP_REQUEST_HEADER = 8;
const GROUP_REPLY_HEADER = 6;
const OFFSET_SIZE = 2;
/** A status, and room for an extended one. */
const STATUS_REPLY = 8;

/** Splits requests, in order, into packets whose request and reply both fit the connection. */
export function pack<Request extends CipRequest>(
  requests: readonly Request[],
  canGroup: boolean,
): Request[][] {
  const packets: Request[][] = [];
  let sent = Infinity;
  let received = Infinity;
  for (const request of requests) {
    const sends = OFFSET_SIZE + sizeOf(request);
    const receives = OFFSET_SIZE + Math.max(request.replySize ?? 0, STATUS_REPLY);
    if (!canGroup || Math.max(sent + sends, received + receives) > MAX_MESSAGE) {
      packets.push([]);
      sent = GROUP_REQUEST_HEADER;
      received = GROUP_REPLY_HEADER;
    }
    packets.at(-1)!.push(request);
    sent += sends;
    received += receives;
  }
  return packets;
}

/** Sends the requests of one packet, and gives their replies in order. */
export async function sendPacket(
  channel: Channel,
  requests: readonly CipRequest[],
): Promise<CipReply[]> {
  if (requests.length === 1) return [await channel.send(requests[0])];
  const { length } = requests;
  const parts = requests.map(encodeRequest);
  const tableSize = OFFSET_SIZE * (1 + length);
  const offsets = [tableSize];
  for (const part of parts.slice(0, -1)) offsets.push(offsets.at(-1)! + part.length);
  const reply = await channel.send({
    service: Service.MULTIPLE,
    path: MESSAGE_ROUTER,
    data: Buffer.concat([uint16(length, ...offsets), ...parts]),
  });
  if (reply.status !== Status.OK && reply.status !== Status.SOME_FAILED) {
    throw new Error(`it refused a group of requests: ${refusalOf(reply)}`);
  }
  const { data } = reply;
  if (data.readUInt16LE(0) !== length) throw malformed();
  const startOf = (index: number): number =>
    index < length ? data.readUInt16LE(OFFSET_SIZE * (1 + index)) : data.length;
  if (startOf(0) < tableSize) throw malformed();
  return requests.map((request, index) =>
    decodeReply(data.subarray(startOf(index), startOf(index + 1)), request)
  );
}
