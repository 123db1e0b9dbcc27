import * as fc from "fast-check";
import { formatSteps, parseTagPath } from "../../src/logix/address.ts";
import { assert } from "../support/assert.ts";

Deno.test("addresses are taken apart", () => {
  const cases = {
    " Speed ": { steps: ["Speed"] },
    "program:Main.M[2].Status.0": { program: "Main", steps: ["M", [2], "Status"], bit: 0 },
    "Cube[1, 2,3]": { steps: ["Cube", [1, 2, 3]] },
    "Levels[5]{10}": { steps: ["Levels", [5]], count: 10 },
    "Local:1:I.Data.31": { steps: ["Local:1:I", "Data"], bit: 31 },
  };
  for (const [text, path] of Object.entries(cases)) assert.deepEqual(parseTagPath(text), path);
});

Deno.test("a bad address is refused, with advice", () => {
  const cases = [
    ["Grid[1][2]", /Did you mean Grid\[1,2\]\?/],
    ["Levels(3)", /Did you mean Levels\[3\]\?/],
    ["Status/5", /Did you mean Status\.5\?/],
    ["\\Main.Step", /Did you mean Program:Main\.Step\?/],
    ["Program:Main:Step", /Did you mean Program:Main\.Step\?/],
    ["Motor Speed", /Did you mean Motor_Speed\?/],
    ["A[1,2,3,4]", /three dimensions/],
    ["A[4294967296]", /at most 4294967295/],
    ["A.64", /0 to 63/],
    ["A{0}", /1 to 65535/],
    ["A{65536}", /1 to 65535/],
    ["A".repeat(256), /255 characters/],
    [7, /as text/],
    ...["", "Program:Main", "A[-1]", "A[i]", "1A", "A.1.2", "A.1{2}"].map((a) => [a, /Write it/]),
  ];
  for (const [text, message] of cases) {
    assert.throws(() => parseTagPath(text), { code: "INVALID_ADDRESS", message }, String(text));
  }
});

Deno.test("any path survives being written and parsed", async () => {
  const indexes = fc.array(fc.array(fc.nat(), { minLength: 1, maxLength: 3 }), { maxLength: 1 });
  const part = fc.tuple(fc.stringMatching(/^[A-Za-z_]\w{0,12}$/), indexes);
  const paths = fc.array(part, { minLength: 1, maxLength: 4 })
    .map((parts) => parts.flatMap(([name, lists]) => [name, ...lists]));
  await fc.assert(
    fc.property(paths, (steps) => assert.deepEqual(parseTagPath(formatSteps(steps)), { steps })),
    { seed: 1 },
  );
});
