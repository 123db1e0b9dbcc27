import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { parseAddress } from "../../src/s7/address.ts";
import { shortestDecimal } from "../../actors/plc/float32.ts";
import { textCodec } from "../../src/s7/text.ts";
import { decodeValue, encodeValue, storeValue } from "../../src/s7/values.ts";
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
      "DB1,SINT0": [128, -129],
      "DB1,LINT0": [2 ** 53, 2n ** 63n, "", "0x10", "1e3", 1.5, true],
      "DB1,ULINT0": [-1, "18446744073709551616"],
      "DB1,LREAL0": [NaN, Infinity, "1"],
      "DB1,DATE0": ["2023-02-29", "1989-12-31", "2169-01-01", 5],
      "DB1,TOD0": ["24:00:00", "12:60:00", "12:00:00.0001"],
      "DB1,DT0": ["2090-01-01T00:00:00", "2024-01-01T00:00:00Z", new Date(0)],
      "DB1,DTL0": ["1969-12-31T23:59:59", "2262-04-12T00:00:00", "2024-01-01T00:00:00+01:00"],
      "DB1,WS0.2": ["abc", "\ud800"],
      "DB1,S0.2.2": ["ab", ["a", "abc"]],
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

Deno.test("bytes that are no date, or strings of another capacity, read as bad", () => {
  for (
    const [address, hex] of [
      ["DB1,DATE0", "ff63"],
      ["DB1,TOD0", "05265c00"],
      ["DB1,DT0", "0000000000000000"],
      ["DB1,DT0", "24022912345a7895"],
      ["DB1,DTL0", "07e7021d0500000000000000"],
      ["DB1,DTL0", "07e8021d050000003b9aca00"],
      ["DB1,S0.2.2", "0400000000000400"],
    ]
  ) {
    const { reason } = decodeValue(parseAddress(address), Buffer.from(hex, "hex"), 0);
    assert.match(reason, /not a valid|declares strings of 4/, hex);
  }
});

Deno.test("text is stored in the chosen encoding, and refused if that cannot hold it", () => {
  const address = parseAddress("DB1,S0.3");
  for (
    const [name, text, hex, refused] of [
      ["windows-1251", "Жя", "0302c6ff00", "ö"],
      ["shift_jis", "aあ", "03036182a0", "ああ"],
      ["utf-8", "€", "0303e282ac", "€a"],
    ]
  ) {
    const [codec, bytes] = [textCodec(name), Buffer.alloc(5)];
    storeValue(address, bytes, text, codec);
    assert.deepEqual([bytes.toString("hex"), decodeValue(address, bytes, 0, codec)], [hex, text]);
    assert.throws(() => encodeValue("T", address, refused, codec), { code: "INVALID_VALUE" });
  }
  assert.throws(() => textCodec("utf-16"), { code: "INVALID_OPTION" });
});
