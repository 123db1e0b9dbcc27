import { messageOf } from "../../actors/errors.ts";
import { Connector } from "../../actors/plc/connector.ts";
import { type PlcLink, type Reading, TagFault } from "../../actors/plc/driver.ts";
import type { PlcSession } from "../../actors/plc/session.ts";
import { jsonValue } from "../../actors/tag_json.ts";
import type { PlcConfig } from "../host/config/plcs.ts";
import { loadDriver } from "../host/drivers.ts";
import type { LogixLink } from "../logix/driver.ts";
import { printJson } from "./output.ts";
import { configFor } from "./plc_target.ts";

/** The options of the `gantry plc` commands. */
interface PlcFlags {
  type?: string;
  lastBlock?: number;
}

/** `gantry plc read`: prints a line for each address, and fails if any is bad. */
export function read(target: string, addresses: string[], { type }: PlcFlags): Promise<void> {
  return withSession(configFor(target, addresses, type), type, async (session) => {
    const readings = await session.read(addresses);
    readings.forEach((reading, index) => printReading(addresses[index], reading));
    if (readings.some((reading) => reading instanceof TagFault)) Deno.exitCode = 1;
  });
}

/** `gantry plc write`: writes once, and prints what the PLC then holds. */
export function write(
  target: string,
  address: string,
  text: string,
  { type }: PlcFlags,
): Promise<void> {
  return withSession(configFor(target, [address], type), type, async (session) => {
    await session.write([{ tag: address, value: valueOf(text) }]);
    const [reading] = await session.read([address])
      .catch((error) => [new TagFault(`written, but not read back: ${messageOf(error)}`)]);
    printReading(address, reading);
  });
}

/** `gantry plc browse`: lists the tags of a Logix controller, or the data blocks of an S7. */
export function browse(target: string, { lastBlock = 999 }: PlcFlags): Promise<void> {
  // The rules want a tag. This one is valid for both families, and is never read.
  const config = configFor(target, ["MB0"]);
  return withSession(config, undefined, async (session) => {
    if (config.driver === "s7") return await listBlocks(session, Math.min(lastBlock, 65_535));
    for (const { name, type, dimensions } of (session.link as LogixLink).discovered) {
      const tag = { address: name, type: type.string };
      printJson(dimensions.length > 0 ? { ...tag, dimensions } : tag);
    }
  });
}

// PUT/GET has no directory, so it asks for the first byte of each block, and bisects for the last.
async function listBlocks(session: PlcSession, lastBlock: number): Promise<void> {
  const exists = async (addresses: string[]): Promise<boolean[]> =>
    (await session.read(addresses)).map((reading) => !(reading instanceof TagFault));
  for (let first = 1; first <= lastBlock; first += 100) {
    const blocks = Array.from(
      { length: Math.min(100, lastBlock - first + 1) },
      (_, n) => `DB${first + n}`,
    );
    const found = await exists(blocks.map((block) => `${block},B0`));
    for (const block of blocks.filter((_, index) => found[index])) {
      let last = 0;
      for (let step = 32_768; step >= 1; step /= 2) {
        if ((await exists([`${block},B${last + step}`]))[0]) last += step;
      }
      printJson({ block, bytes: last + 1 });
    }
  }
}

async function withSession(
  config: PlcConfig,
  type: string | undefined,
  work: (session: PlcSession) => Promise<void>,
): Promise<void> {
  const driver = await loadDriver(config, (address) => ({ address, type }));
  const connector = new Connector<PlcLink>();
  await connector.connect({
    name: config.host,
    driver,
    timeout: config.timeout,
    publish() {},
    onOutage() {},
  });
  try {
    await work(connector.session);
  } finally {
    await connector.disconnect();
  }
}

function printReading(address: string, reading: Reading): void {
  printJson(
    reading instanceof TagFault
      ? { address, value: null, quality: "bad", error: reading.reason }
      : { address, value: jsonValue(reading), quality: "good" },
  );
}

/** JSON where it is that, with long integers exact, and otherwise the text itself. */
function valueOf(text: string): unknown {
  try {
    return JSON.parse(text, keepLongIntegers);
  } catch {
    return text;
  }
}

function keepLongIntegers(_key: string, value: unknown, context?: { source?: string }): unknown {
  const source = context?.source ?? "";
  return /^-?\d+$/.test(source) && !Number.isSafeInteger(value) ? BigInt(source) : value;
}
