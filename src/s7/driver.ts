import { checkWhole, refuseOption } from "../../actors/errors.ts";
import { type PlcDriver, PlcError, type PlcLink, type TagWrite } from "../../actors/plc/driver.ts";
import { type ByteRange, holdsNumbers, type S7Address } from "./address.ts";
import { S7Reader } from "./reader.ts";
import { textCodec } from "./text.ts";
import { S7Transport } from "./transport.ts";
import { encodeValue } from "./values.ts";
import { type EncodedWrite, writeAll } from "./writer.ts";

/** How to reach an S7 PLC. */
export interface S7Options {
  /** Its IP address or name. */
  host: string;
  /** Default: 102. */
  port?: number;
  /** Default: 0. */
  rack?: number;
  /** Default: 1, as for the S7-1200 and S7-1500. An S7-300 has 2. */
  slot?: number;
  /** Which of the CPU's connection resources to take. Default: `pg`. */
  connection?: "pg" | "op" | "basic";
  /** A raw local TSAP, for a LOGO! or an S7-200. Default: 0x0100. */
  localTsap?: number;
  /** A raw remote TSAP. It takes the place of `connection`, `rack` and `slot`. */
  remoteTsap?: number;
  /** How STRING and CHAR are encoded, such as `windows-1251` or `utf-8`. Default: `latin1`. */
  encoding?: string;
}

/** What a ping asks for. A refusal shows as well as a value that the PLC is there. */
const ANY_BYTE: ByteRange[] = [{ area: "M", db: 0, offset: 0, size: 1 }];

const CONNECTION_TYPES = { pg: 1, op: 2, basic: 3 } as const;

/** The driver for one S7 PLC and its tags. */
export function s7Driver(options: S7Options, addressOf: (tag: string) => S7Address): PlcDriver {
  const { host, port = 102, rack = 0, slot = 1, connection = "pg", localTsap = 0x0100 } = options;
  const remoteTsap = options.remoteTsap ?? CONNECTION_TYPES[connection] << 8 | rack << 5 | slot;
  const codec = textCodec(options.encoding);
  if (typeof host !== "string" || host === "") {
    refuseOption("host", "an IP address or a name", host);
  }
  if (!Object.hasOwn(CONNECTION_TYPES, connection)) {
    refuseOption("connection", "pg, op or basic", connection);
  }
  // A slot that is too large would spill into the rack's bits, and reach another CPU.
  checkWhole("rack", rack, 0, 7);
  checkWhole("slot", slot, 0, 31);
  for (const [name, value] of Object.entries({ port, localTsap, remoteTsap })) {
    checkWhole(name, value, 0, 0xffff);
  }

  function encode({ tag, value, whole }: TagWrite): EncodedWrite {
    const address = addressOf(tag);
    if (address.area === "I" || address.area === "PI") {
      throw new PlcError("READ_ONLY", `${tag} is an input, and inputs are read-only`);
    }
    const holdsIntegers = holdsNumbers(address) && !address.type.endsWith("REAL");
    const given = holdsIntegers ? whole ?? value : value;
    return { tag, address, patches: encodeValue(tag, address, given, codec) };
  }

  function open(onLost: (error: Error) => void): PlcLink {
    const transport = new S7Transport({ host, port, localTsap, remoteTsap }, onLost);
    const readers = new WeakMap<readonly string[], S7Reader>();
    return {
      ready: transport.ready,
      read(names) {
        if (!readers.has(names)) {
          readers.set(
            names,
            new S7Reader(transport, names.map((name) => addressOf(name)), codec),
          );
        }
        return readers.get(names)!.read();
      },
      write: (writes) => writeAll(transport, writes.map(encode)),
      ping: async () => void await transport.read(ANY_BYTE),
      close: () => transport.close(),
    };
  }

  return { check: encode, open };
}
