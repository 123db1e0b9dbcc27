import { Buffer } from "node:buffer";
import { PlcError } from "../../actors/plc/driver.ts";
import { parseAddress } from "../../src/s7/address.ts";
import { ItemResult } from "../../src/s7/protocol.ts";
import { encodeValue } from "../../src/s7/values.ts";
import { writeAll } from "../../src/s7/writer.ts";
import { assert } from "../support/assert.ts";

Deno.test("a refusal half-way says what was written, be it of the item or of the request", async () => {
  const address = parseAddress("DB1,X0.0.2");
  const write = { tag: "bits", address, patches: encodeValue("bits", address, [true, true]) };
  for (
    const refuse of [
      () => Promise.resolve(ItemResult.ACCESS_DENIED),
      () => Promise.reject(new PlcError("REFUSED", "error 0x8500")),
    ]
  ) {
    const transport = {
      maxWrite: 192,
      read: () => Promise.resolve([Buffer.alloc(1)]),
      write: (_, { bit }) => bit === 0 ? Promise.resolve(ItemResult.OK) : refuse(),
    };
    await assert.rejects(writeAll(transport, [write]), {
      code: "REFUSED",
      message: /Already written to: bits$/,
    });
  }
});
