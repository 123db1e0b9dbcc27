import { type PlcDriver, PlcError, type PlcLink, type TagWrite } from "../../actors/plc/driver.ts";
import type { ByteRange, S7Address } from "./address.ts";
import { S7Reader } from "./reader.ts";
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
}

/** What a ping asks for. A refusal shows as well as a value that the PLC is there. */
const ANY_BYTE: ByteRange[] = [{ area: "M", db: 0, offset: 0, size: 1 }];

const CONNECTION_TYPES = { pg: 1, op: 2, basic: 3 } as const;

/** The driver for one S7 PLC and its tags. */
export function s7Driver(options: S7Options, addressOf: (tag: string) => S7Address): PlcDriver {
  const { host, port = 102, rack = 0, slot = 1, connection = "pg", localTsap = 0x0100 } = options;
  const remoteTsap = options.remoteTsap ?? CONNECTION_TYPES[connection] << 8 | rack << 5 | slot;

  function encode({ tag, value }: TagWrite): EncodedWrite {
    const address = addressOf(tag);
    if (address.area === "I") {
      throw new PlcError("READ_ONLY", `${tag} is an input, and inputs are read-only`);
    }
    return { tag, address, patches: encodeValue(tag, address, value) };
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
            new S7Reader(transport, names.map(addressOf)),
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
