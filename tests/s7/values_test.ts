import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { parseAddress } from "../../src/s7/address.ts";
import { shortestDecimal } from "../../actors/plc/float32.ts";
import { decodeValue, encodeValue } from "../../src/s7/values.ts";
import { assert } from "../support/assert.ts";

Deno.test("a value that is not exactly of the type is refused", () => {
  for (
    const [address, values] of Object.entries({
      "DB1,INT0": ["abc", "5", null, undefined, true, 1.5, 32_768, -32_769, NaN, [1]],
      "DB1,WORD0": [-1, 65_536],
      "DB1,B0": [256, -1],
      "DB1,DWORD0": [2 ** 32, -1],
      "DB1,REAL0": [1e39, Infinity, NaN, "1.5"],
      "DB1,X0.0": ["true", "1", 2, null],
      "DB1,S0.3": ["four", 5, "€", null],
      "DB1,C0.3": ["four"],
      "DB1,INT0.2": [1, [1], [1, 2, 3], [1, "2"], new Array(2)],
    })
  ) {
    for (const value of values) {
      assert.throws(() => encodeValue("T", parseAddress(address), value), {
        code: "INVALID_VALUE",
        message: /^T \(/,
      });
    }
  }
});

Deno.test("bytes that are no string, or a longer one than the address says, read as bad", () => {
  const read = (hex) => decodeValue(parseAddress("DB1,S0.2"), Buffer.from(hex, "hex"), 0);
  assert.match(read("41424344").reason, /use the type C/);
  assert.match(read("0a034142").reason, /has 3 characters, but the address allows 2/);
  assert.equal(read("0a024142"), "AB");
});

Deno.test("a REAL reads as the shortest decimal with the same 32 bits", async () => {
  for (const value of [1499.98, 0.1, -273.15, 1e-45, 3.4028235e38, 16_777_216, 1e10, -0, NaN]) {
    assert.equal(shortestDecimal(Math.fround(value)), value);
  }
  const digits = (value) => value.toExponential().replace(/e.*|\D/g, "").length;
  const property = fc.property(fc.integer({ min: 1, max: 0x7f7fffff }), (bits) => {
    const [float] = new Float32Array(Uint32Array.of(bits).buffer);
    const fewest = [1, 2, 3, 4, 5, 6, 7, 8, 9].find((n) =>
      Math.fround(Number(float.toPrecision(n))) === float
    );
    assert.deepEqual([Math.fround(shortestDecimal(float)), digits(shortestDecimal(float))], [
      float,
      fewest,
    ]);
  });
  await fc.assert(property, { seed: 1, numRuns: 3000 });
});
