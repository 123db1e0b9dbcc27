import { checkRange, GantryError } from "../../actors/errors.ts";
import type { TagValue } from "../../actors/messages.ts";
import { TagFault } from "../../actors/plc/driver.ts";
import { parseAddress } from "../s7/address.ts";
import { PacketReader } from "../s7/protocol.ts";
import { decodeValue, storeValue } from "../s7/values.ts";
import { S7Conversation, type S7Cpu } from "./s7/conversation.ts";
import { S7Memory } from "./s7/memory.ts";
import { type Conversation, SimulatedPlc } from "./simulated_plc.ts";

/** What an {@link S7Simulator} is like. */
export interface S7SimulatorOptions {
  /** The size in bytes of each data block, by its number. Inputs, outputs and flags always exist. */
  blocks?: Record<number, number>;
  /** The largest PDU that it agrees to. Default: 480. */
  pduSize?: number;
  /** Whether PUT/GET is permitted. Default: true. */
  putGet?: boolean;
}

/**
 * An S7 CPU that speaks the real protocol on a socket.
 *
 * @example
 * ```ts ignore
 * await using plc = new S7Simulator({ blocks: { 1: 100 } });
 * const { port } = await plc.start();
 * plc.set("DB1,REAL4", 1499.98);
 * ```
 */
export class S7Simulator extends SimulatedPlc {
  readonly #cpu: S7Cpu;

  /** Creates a CPU whose memory is all zeros. */
  constructor({ blocks = {}, pduSize = 480, putGet = true }: S7SimulatorOptions = {}) {
    super();
    this.#cpu = {
      memory: new S7Memory(),
      pduSize: checkRange("pduSize", pduSize, 64, 960),
      putGet,
    };
    for (const [number, size] of Object.entries(blocks)) this.defineBlock(Number(number), size);
  }

  /** Creates a data block, or changes its size, as a download to the PLC would. */
  defineBlock(number: number, size: number): void {
    this.#cpu.memory.defineBlock(number, size);
  }

  /** The value at an address. `type` says how to read an address such as `DB1.DBD4`. */
  get(address: string, type?: string): TagValue {
    const parsed = parseAddress(address, type);
    const reading = decodeValue(parsed, this.#cpu.memory.view(parsed), 0);
    if (reading instanceof TagFault) {
      throw new GantryError("INVALID_VALUE", `${address}: ${reading.reason}`);
    }
    return reading;
  }

  /** Stores a value as the PLC's own program would, so inputs can be set too. */
  set(address: string, value: TagValue, type?: string): void {
    const parsed = parseAddress(address, type);
    storeValue(parsed, this.#cpu.memory.view(parsed), value);
  }

  /** Begins the conversation of a new connection. */
  protected override converse(): Conversation {
    const reader = new PacketReader();
    const conversation = new S7Conversation(this.#cpu);
    return { answer: (chunk) => reader.read(chunk).map((packet) => conversation.answer(packet)) };
  }
}
