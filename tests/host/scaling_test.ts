import { scaleReading } from "../../actors/plc/scaling.ts";
import { applyWriteRules } from "../../actors/plc/write_rules.ts";
import { tagOf } from "../../src/host/config/tags.ts";
import { assert } from "../support/assert.ts";

function scaled(settings) {
  const rules = tagOf("s7").parse({ address: "DB1,LINT0", writable: true, ...settings });
  return {
    read: (raw) => scaleReading(raw, rules.scale),
    write: (value) => applyWriteRules({ tag: "a", value }, rules),
  };
}

Deno.test("scaling by two points gives those very points, both ways", () => {
  const raws = [[5530, 27648], [6554, 32767], [-27648, 27648], [3277, 16383], [4, 20], [0, 4095]];
  const ranges = [[0, 100], [0, 1.6], [-50, 150], [100, 0], [-0.7, 0.7], [0.1, 2500], [-1, 0]];
  for (const [rawMin, rawMax] of raws) {
    for (const [scaledMin, scaledMax] of ranges) {
      const [min, max] = [Math.min(scaledMin, scaledMax), Math.max(scaledMin, scaledMax)];
      const { read, write } = scaled({ rawMin, rawMax, scaledMin, scaledMax, min, max });
      for (const [raw, value] of [[rawMin, scaledMin], [rawMax, scaledMax]]) {
        assert.equal(read(raw), value);
        assert.deepEqual(write(value), { tag: "a", value: raw, whole: raw });
      }
    }
  }
});

Deno.test("the middle of a range about zero is zero", () => {
  for (let end = 1; end <= 1000; end++) {
    const points = { rawMin: -27648, rawMax: 27648, scaledMin: -end / 10, scaledMax: end / 10 };
    assert.equal(scaled(points).read(0), 0);
  }
});

Deno.test("scaling never rounds away whole digits of a large count", () => {
  const { read, write } = scaled({ scale: 0.1 });
  assert.equal(write(1234567890123.4).whole, 12345678901234);
  assert.equal(write(1234567890123.44).whole, 12345678901234);
  assert.equal(read(123456789012341n), 12345678901234);
});
