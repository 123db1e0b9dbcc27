import type { TagValue } from "../../actors/messages.ts";
import type { PlcConfig } from "../host/config/plcs.ts";
import type { TagConfig } from "../host/config/tags.ts";
import { parseAddress } from "../s7/address.ts";
import { LogixSimulator } from "../testing/logix_simulator.ts";
import { S7Simulator } from "../testing/s7_simulator.ts";
import { programFor } from "./logix_program.ts";

/** How often the values move, in milliseconds. */
const SCAN = 500;

type Simulator = S7Simulator | LogixSimulator;

/** Values of each kind, the most natural first. */
type Choices = Record<"number" | "boolean" | "string", TagValue[]>;

/** A simulator that has the tags of one PLC, and moves those that are not writable. */
export function simulateTags(config: PlcConfig): AsyncDisposable & { plc: Simulator } {
  const tags = [...config.tags.values()];
  const plc = simulatorFor(config, tags);
  tags.forEach((tag, index) => move(plc, tag, index));
  const scanning = setInterval(() => {
    tags.forEach((tag, index) => {
      if (!tag.writable) move(plc, tag, index);
    });
  }, SCAN);
  return {
    plc,
    [Symbol.asyncDispose](): Promise<void> {
      clearInterval(scanning);
      return plc.close();
    },
  };
}

function simulatorFor(config: PlcConfig, tags: TagConfig[]): Simulator {
  if (config.driver === "s7") return new S7Simulator({ blocks: blocksFor(tags) });
  const { slot, micro800 } = config;
  return new LogixSimulator({ ...programFor(tags), slot, micro800, wideIds: false });
}

function blocksFor(tags: TagConfig[]): Record<number, number> {
  const blocks: Record<number, number> = {};
  for (const { address, type } of tags) {
    const { area, db, offset, size } = parseAddress(address, type);
    if (area === "DB") blocks[db] = Math.max(blocks[db] ?? 0, offset + size);
  }
  return blocks;
}

/** Moves a tag along a wave, whose period and phase follow from `index`. */
function move(plc: Simulator, tag: TagConfig, index: number): void {
  const wave = (Math.sin(Date.now() / (4_000 + index % 7 * 1_500) + index) + 1) / 2;
  const choices = choicesAt(wave, tag);
  const present = presentValue(plc, tag);
  // The simulator knows the type: the first value that it takes is the right kind.
  for (let attempt = 0; attempt < choices.string.length; attempt++) {
    const value = refill(present, choices, attempt);
    try {
      if (plc instanceof S7Simulator) plc.set(tag.address, value, tag.type);
      else plc.set(tag.address, value);
      return;
    } catch { /* The next may fit. */ }
  }
}

function presentValue(plc: Simulator, { address, type }: TagConfig): TagValue {
  try {
    return plc instanceof S7Simulator ? plc.get(address, type) : plc.get(address);
  } catch {
    // A date that is all zeros cannot be read.
    return "";
  }
}

/** What a tag could hold at `wave`, from 0 to 1, of its range. */
function choicesAt(wave: number, tag: TagConfig): Choices {
  const min = tag.min ?? Math.min(0, (tag.max ?? 0) - 1);
  const max = tag.max ?? min + 100;
  const { factor = 1, offset = 0 } = tag.scale ?? {};
  const raw = (min + wave * (max - min) - offset) / factor;
  const now = new Date().toISOString();
  const digit = String(Math.round(wave * 9));
  return {
    number: [Number(raw.toFixed(2)), Math.round(raw), Math.round(wave * 100)],
    boolean: [wave > 0.5],
    string: [`Batch ${digit}`, digit, now.slice(0, 19), now.slice(0, 10), now.slice(11, 19)],
  };
}

/** A value of the same shape, with a choice of the same kind in each place. */
function refill(value: TagValue, choices: Choices, attempt: number): TagValue {
  if (Array.isArray(value)) return value.map((element) => refill(element, choices, attempt));
  if (typeof value === "object") {
    return Object.fromEntries(
      Object.entries(value).map(([name, member]) => [name, refill(member, choices, attempt)]),
    );
  }
  const ofKind = choices[typeof value === "bigint" ? "number" : typeof value as keyof Choices];
  return ofKind[Math.min(attempt, ofKind.length - 1)];
}
