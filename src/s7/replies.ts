import type { Buffer } from "node:buffer";
import { PlcError } from "../../actors/plc/driver.ts";
import { type ByteRange, describeRange } from "./address.ts";
import { Cotp, ItemResult, NOT_PERMITTED, PDU_AT, S7Function } from "./protocol.ts";

const PARAMETERS_AT = PDU_AT + 12;
const ITEMS_AT = PARAMETERS_AT + 2;
const SIZED_IN_BITS = 0x04;

/**
 * Checks that a packet from the PLC is a sound reply to the function `awaited`, and throws the
 * reason if not. It also sets the length of each failed item to 0, where Snap7 puts 4.
 */
export function vetReply(packet: Buffer, awaited: number): void {
  if (packet[5] === Cotp.CONFIRM && awaited === S7Function.SETUP) return;
  if (packet[5] !== Cotp.DATA) {
    throw new Error("it turned the connection down. Check rack and slot");
  }
  if (packet.length < PARAMETERS_AT || packet[PDU_AT] !== 0x32) throw malformed();
  const parametersEnd = PARAMETERS_AT + packet.readUInt16BE(PDU_AT + 6);
  const dataLength = packet.readUInt16BE(PDU_AT + 8);
  if (parametersEnd + dataLength !== packet.length) throw malformed();
  const error = packet.readUInt16BE(PDU_AT + 10);
  // A reply that refuses a write and has a result for it too leaves the outcome unknown.
  if (error !== 0 && awaited === S7Function.WRITE && dataLength > 0) throw malformed();
  if (error !== 0) throw new PlcError("REFUSED", headerReason(error));
  if (packet[PARAMETERS_AT] !== awaited) throw malformed();
  if (awaited !== S7Function.SETUP && parametersEnd !== ITEMS_AT) throw malformed();
  if (awaited === S7Function.READ) vetItems(packet);
  // A write has one item, so its reply has one result and nothing else.
  const isOneResult = packet[PARAMETERS_AT + 1] === 1 && packet.length === ITEMS_AT + 1;
  if (awaited === S7Function.WRITE && !isOneResult) throw malformed();
}

function vetItems(packet: Buffer): void {
  let at = ITEMS_AT;
  for (let left = packet[PARAMETERS_AT + 1]; left > 0; left--) {
    if (at + 4 > packet.length) throw malformed();
    if (packet[at] !== ItemResult.OK) packet.writeUInt16BE(0, at + 2);
    else if (packet[at + 1] !== SIZED_IN_BITS) throw malformed();
    const size = packet.readUInt16BE(at + 2) / 8;
    if (!Number.isInteger(size) || at + 4 + size > packet.length) throw malformed();
    at += 4 + size + size % 2;
  }
  if (at < packet.length) throw malformed();
}

/** The error for a reply that cannot be trusted. */
export function malformed(): Error {
  return new Error("it sent a malformed reply");
}

function headerReason(error: number): string {
  if (error !== NOT_PERMITTED) {
    return `the PLC refused the request with error 0x${error.toString(16)}`;
  }
  return 'the PLC does not permit PUT/GET (error 0x8104). In TIA Portal, tick "Permit access with ' +
    'PUT/GET communication from remote partner" under Protection & Security, and download';
}

/** Why the PLC would not read or write `range`, from the result code that it gave. */
export function itemReason(result: number, range: ByteRange): string {
  const what = describeRange(range);
  const optimized = range.area === "DB" ? ', and that "Optimized block access" is off' : "";
  switch (result) {
    case ItemResult.NO_SUCH_OBJECT:
      return `${what}: the object does not exist. Check the block's number${optimized}`;
    case ItemResult.OUT_OF_RANGE:
      return `${what}: the address is out of range. Check the size of the area${optimized}`;
    case ItemResult.ACCESS_DENIED:
      return `${what}: the PLC denies access. Check its protection level`;
    case ItemResult.HARDWARE_FAULT:
      return `${what}: the PLC reports a hardware fault`;
    default:
      return `${what}: the PLC refused it with code 0x${result.toString(16)}`;
  }
}
