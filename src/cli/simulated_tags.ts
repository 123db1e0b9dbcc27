import type { TagValue } from "../../actors/messages.ts";
import type { PlcConfig } from "../host/config/plcs.ts";
import type { TagConfig } from "../host/config/tags.ts";
import { parseAddress } from "../s7/address.ts";
import { LogixSimulator } from "../testing/logix_simulator.ts";
import { S7Simulator } from "../testing/s7_simulator.ts";
import { programFor } from "./logix_program.ts";

/** How often the values move, in milliseconds. */
const SCAN = 500;

/** A simulator that has the tags of one PLC, and moves those that are not writable. */
export function simulateTags(
  config: PlcConfig,
): AsyncDisposable & { plc: S7Simulator | LogixSimulator } {
  const tags = [...config.tags.values()];
  const plc = config.driver === "s7"
    ? new S7Simulator({ blocks: blocksFor(tags) })
    : new LogixSimulator({
      ...programFor(tags),
      slot: config.slot,
      micro800: config.micro800,
      wideIds: false,
    });
  const move = (tag: TagConfig, index: number): void => {
    const wave = (Math.sin(Date.now() / (4_000 + index % 7 * 1_500) + index) + 1) / 2;
    // The simulator knows the type: the first value that it takes is the right kind.
    for (const value of candidates(plc, tag, wave)) {
      try {
        return plc instanceof S7Simulator
          ? plc.set(tag.address, value, tag.type)
          : plc.set(tag.address, value);
      } catch { /* The next may fit. */ }
    }
  };
  tags.forEach(move);
  const scanning = setInterval(
    () => tags.forEach((tag, index) => tag.writable || move(tag, index)),
    SCAN,
  );
  return { plc, [Symbol.asyncDispose]: () => (clearInterval(scanning), plc.close()) };
}

function blocksFor(tags: TagConfig[]): Record<number, number> {
  const blocks: Record<number, number> = {};
  for (
    const { area, db, offset, size } of tags.map(({ address, type }) => parseAddress(address, type))
  ) {
    if (area === "DB") blocks[db] = Math.max(blocks[db] ?? 0, offset + size);
  }
  return blocks;
}

function* candidates(
  plc: S7Simulator | LogixSimulator,
  tag: TagConfig,
  wave: number,
): Generator<TagValue> {
  const {
    min = Math.min(0, (tag.max ?? 0) - 1),
    max = min + 100,
    scale: { factor, offset } = { factor: 1, offset: 0 },
  } = tag;
  const raw = (min + wave * (max - min) - offset) / factor;
  const now = new Date().toISOString();
  const digit = String(Math.round(wave * 9));
  let present: TagValue = "";
  try {
    present = plc instanceof S7Simulator ? plc.get(tag.address, tag.type) : plc.get(tag.address);
  } catch { /* A date that is all zeros cannot be read. */ }
  const byKind = {
    number: [Number(raw.toFixed(2)), Math.round(raw), Math.round(wave * 100)],
    boolean: [wave > 0.5],
    string: [`Batch ${digit}`, digit, now.slice(0, 19), now.slice(0, 10), now.slice(11, 19)],
  };
  for (let attempt = 0; attempt < byKind.string.length; attempt++) {
    const fill = (value: TagValue): TagValue => {
      if (Array.isArray(value)) return value.map(fill);
      if (typeof value === "object") {
        return Object.fromEntries(
          Object.entries(value).map(([name, member]) => [name, fill(member)]),
        );
      }
      const choices =
        byKind[typeof value === "bigint" ? "number" : typeof value as keyof typeof byKind];
      return choices[Math.min(attempt, choices.length - 1)];
    };
    yield fill(present);
  }
}
