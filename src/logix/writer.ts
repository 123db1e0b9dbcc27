import { Buffer } from "node:buffer";
import { PlcError, type TagWrite } from "../../actors/plc/driver.ts";
import { formatSteps } from "./address.ts";
import {
  type CipRequest,
  MAX_MESSAGE,
  refusalOf,
  Service,
  sizeOf,
  Status,
  symbolPath,
  uint16,
  uint32,
} from "./cip.ts";
import type { Controller } from "./controller.ts";
import { encodeValue, type Patch } from "./encode.ts";
import { pack, sendPacket } from "./packets.ts";
import { ProgramChanged } from "./program_watch.ts";
import { resolve } from "./target.ts";
import { isInteger, typeBytes } from "./types.ts";

/** A request that writes, and the patch that it is the whole or a fragment of. */
interface WriteRequest extends CipRequest {
  patch: Patch;
  /** What an error calls it. */
  label: string;
}

/** The program was seen to have changed before any part of a write was sent. */
export class StaleWrite extends ProgramChanged {}

const MAX_NAMED = 10;

/** Checks every value, and only then writes them all, in order. */
export async function writeAll(
  controller: Controller,
  writes: readonly (TagWrite & { address: string })[],
): Promise<void> {
  const { channel, catalogue, watch, encoding, canGroup } = controller;
  const requests = writes.flatMap(({ tag, address, value, whole }) => {
    const target = resolve(catalogue, address);
    const given = { label: tag, value: isInteger(target.type) ? whole ?? value : value };
    const patches = encodeValue(target, given, encoding);
    return patches.flatMap((patch) => {
      const isPart = target.type.kind === "structure" && patch.steps !== target.steps;
      const label = isPart ? formatSteps(patch.steps) : tag;
      return requestsFor(patch).map((request) => ({ ...request, patch, label }));
    });
  });

  // The check never shares a packet with a write, which would be done whatever the check said.
  await watch.confirm().catch((error) => {
    throw error instanceof ProgramChanged ? new StaleWrite(error.message) : error;
  });
  const refusals = new Map<Patch, string>();
  let written = 0;
  for (const packet of pack<WriteRequest>(requests, canGroup)) {
    const due = packet.filter(({ patch }) => !refusals.has(patch));
    if (due.length === 0) continue;
    const replies = await sendPacket(channel, due);
    replies.forEach((reply, index) => {
      const { patch, label } = due[index];
      if (reply.status === Status.OK) written++;
      else refusals.set(patch, `${label}: ${refusalOf(reply)}`);
    });
    if (watch.stamp) await watch.confirm();
  }
  if (refusals.size > 0) throw refused([...refusals.values()], written);
}

function refused(reasons: string[], written: number): PlcError {
  const more = reasons.length > MAX_NAMED ? `; and ${reasons.length - MAX_NAMED} more` : "";
  const rest = written > 0 ? "The rest was written" : "Nothing was written";
  const named = reasons.slice(0, MAX_NAMED).join("; ");
  return new PlcError("REFUSED", `the controller refused to write ${named}${more}. ${rest}`);
}

function requestsFor(patch: Patch): CipRequest[] {
  const path = symbolPath(patch.steps);
  const request = (service: number, ...parts: Buffer[]): CipRequest => (
    { service, path, data: Buffer.concat(parts) }
  );
  if ("set" in patch) {
    return [request(Service.MODIFY, uint16(patch.set.length), patch.set, patch.keep)];
  }
  const { type, count, bytes } = patch;
  const head = [typeBytes(type), uint16(count)];
  const single = request(Service.WRITE, ...head, bytes);
  if (sizeOf(single) <= MAX_MESSAGE) return [single];

  const fragment = (offset: number, size: number): CipRequest =>
    request(Service.WRITE_FRAGMENT, ...head, uint32(offset), bytes.subarray(offset, offset + size));
  const room = MAX_MESSAGE - sizeOf(fragment(0, 0));
  // The program runs between fragments, and must never see half of a number.
  const unit = type.size <= room ? type.size : 8;
  const size = room - room % unit;
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, n) => fragment(n * size, size));
}
