import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { Spool } from "../../src/spool/spool.ts";
import { assert } from "../support/assert.ts";
import { succeeds, testThatNeeds } from "../support/needs.ts";
import { tempFolder } from "../support/world.ts";

/** A target that takes each numbered item once, as a database with its progress table does. */
function target() {
  const delivered = new Map();
  const got = [];
  const take = ({ items, origin }) =>
    items.forEach((item, index) => {
      if (origin.first + index <= (delivered.get(origin.stream) ?? 0)) return;
      delivered.set(origin.stream, origin.first + index);
      got.push(item);
    });
  const drain = async (spool) => {
    while (spool.depth > 0) (take(await spool.next()), await spool.acknowledge());
    return got;
  };
  return { take, drain };
}

const segmentsIn = (folder) =>
  readdirSync(folder).filter((name) => name.endsWith(".v1")).map((name) => join(folder, name));
const padded = (number) => `${number}`.padEnd(1000);

Deno.test("items arrive in order and once, through lost acknowledgements and crashes", async () => {
  const steps = fc.array(
    fc.constantFrom("append", "append", "deliver", "lose", "crash", "restart"),
    { minLength: 10, maxLength: 40 },
  );
  await fc.assert(
    fc.asyncProperty(steps, async (steps) => {
      using folder = tempFolder();
      const { take, drain } = target();
      const appended = [];
      let place = folder.file("0");
      let spool = await Spool.open(place, 100_000);
      for (const [index, step] of steps.entries()) {
        if (step === "append") {
          const items = [padded(index), padded(-index)];
          appended.push(...items);
          await spool.append(items);
        }
        if (step === "deliver" || step === "lose") take(await spool.next());
        if (step === "deliver") await spool.acknowledge();
        if (step !== "crash" && step !== "restart") continue;
        // A crash is what a copy of the folder looks like, with no closing.
        if (step === "crash" && appended.length > 0) {
          cpSync(place, place = folder.file(`${index}`), { recursive: true });
        }
        await spool.close();
        spool = await Spool.open(place, 100_000);
      }
      assert.deepEqual([await drain(spool), spool.dropped], [appended, 0]);
      await spool.close();
    }),
    { seed: 1, numRuns: 25 },
  );
});

Deno.test("a torn end and a damaged line cost only themselves", async () => {
  using folder = tempFolder();
  const first = await Spool.open(folder.path, 1e9);
  for (const item of ["a", "b", "c", "d"]) await first.append([item]);
  await first.close();
  const [file] = segmentsIn(folder.path);
  writeFileSync(file, readFileSync(file, "utf8").replace('"b"', '"x"').slice(0, -3));
  await using second = await Spool.open(folder.path, 1e9);
  await second.append(["e"]);
  assert.deepEqual([await target().drain(second), second.dropped], [["a", "c", "e"], 1]);
});

Deno.test("at its limit it drops the oldest, and counts them", async () => {
  using folder = tempFolder();
  await using spool = await Spool.open(folder.path, 40_000);
  for (let n = 0; n < 100; n++) await spool.append([padded(n)]);
  assert.ok(spool.size <= 40_000 && spool.size > 30_000);
  const got = (await target().drain(spool)).map(Number);
  assert.deepEqual(got, Array.from({ length: 100 - spool.dropped }, (_, n) => spool.dropped + n));
});

Deno.test("a folder that takes nothing is reported, and the items still flow", async () => {
  using folder = tempFolder();
  await using spool = await Spool.open(folder.file("spool"), 1e9);
  folder.file("spool", "a file in the way");
  await spool.append(["a"]);
  assert.match(spool.problem, /exists/i);
  Deno.removeSync(folder.file("spool"));
  await spool.append(["b"]);
  assert.deepEqual([spool.problem, await target().drain(spool)], [undefined, ["a", "b"]]);
});

Deno.test("a newer format is refused and left alone", async () => {
  using folder = tempFolder();
  folder.file(`000000000001.${crypto.randomUUID()}.1.v2`, "");
  await assert.rejects(Spool.open(folder.path, 1e9), /version 2, which needs a newer Gantry/);
});

const mounted = (
  script,
) => ["-Urm", "sh", "-c", `mount -t tmpfs -o size=1m none /mnt && ${script}`];

testThatNeeds(!succeeds("unshare", mounted("true")) && "it needs unshare, to mount a small disk")(
  "on a full disk it drops the oldest, counts them, and goes on",
  async () => {
    const script = `import { Spool } from "${new URL("../../src/spool/spool.ts", import.meta.url)}";
      const spool = await Spool.open("/mnt/spool", 2e6);
      for (let n = 0; n < 300; n++) await spool.append([String(n).padEnd(10000)]);
      const got = [];
      while (spool.depth > 0) { got.push(...(await spool.next()).items.map(Number)); await spool.acknowledge(); }
      console.log(JSON.stringify([spool.dropped, got]));`;
    const args = mounted('exec "$DENO" eval "$SCRIPT"');
    const { stdout } = await new Deno.Command("unshare", {
      args,
      env: { DENO: Deno.execPath(), SCRIPT: script },
      stderr: "inherit",
    }).output();
    const [dropped, got] = JSON.parse(new TextDecoder().decode(stdout));
    assert.ok(got.length > 50 && got.length <= 105);
    assert.deepEqual(got, Array.from({ length: 300 - dropped }, (_, n) => dropped + n));
  },
);

Deno.test("when memory overflows on a disk that takes nothing, what is on the disk is spared", async () => {
  using folder = tempFolder();
  const [place, aside] = [folder.file("spool"), folder.file("aside")];
  {
    await using earlier = await Spool.open(place, 1e9);
    await earlier.append(["on the disk"]);
  }
  await using spool = await Spool.open(place, 1e9);
  Deno.renameSync(place, aside);
  writeFileSync(place, "");
  for (let number = 0; number < 36; number++) await spool.append([`${number}`.padEnd(2 ** 20)]);
  Deno.removeSync(place);
  Deno.renameSync(aside, place);
  const got = (await target().drain(spool)).map((item) => item.trim());
  assert.deepEqual([got[0], got[1], got.at(-1), got.length, spool.dropped], [
    "on the disk",
    "4",
    "35",
    33,
    4,
  ]);
});

Deno.test("a cursor that the segment does not bear out is ignored, and skips nothing", async () => {
  for (
    const wrong of [{ number: 3 }, { number: null }, { offset: -1 }, { offset: 1.5 }, {
      offset: "x",
    }]
  ) {
    using folder = tempFolder();
    const before = await Spool.open(folder.path, 100_000);
    await before.append(["a"]);
    await before.next();
    await before.acknowledge();
    await before.append(["b"]);
    await before.close();
    const cursor = JSON.parse(readFileSync(folder.file("cursor.json"), "utf8"));
    folder.file("cursor.json", JSON.stringify({ ...cursor, ...wrong }));
    await using spool = await Spool.open(folder.path, 100_000);
    assert.deepEqual(await target().drain(spool), ["a", "b"]);
  }
});

Deno.test("a spool that is opened while its last holder still writes gets all of that", async () => {
  using folder = tempFolder();
  const first = await Spool.open(folder.path, 1_000_000);
  const items = Array.from({ length: 20 }, (_, n) => n);
  const ended = Promise.all([...items.map((item) => first.append([item])), first.close()]);
  await using second = await Spool.open(folder.path, 1_000_000);
  await ended;
  await second.append([20]);
  assert.deepEqual(await target().drain(second), [...items, 20]);
});

Deno.test("a delivery that ends after its spool has closed leaves the files alone", async () => {
  using folder = tempFolder();
  {
    await using earlier = await Spool.open(folder.path, 1_000_000);
    await earlier.append([1]);
  }
  const first = await Spool.open(folder.path, 1_000_000);
  await first.next();
  await first.close();
  await using second = await Spool.open(folder.path, 1_000_000);
  await first.acknowledge();
  assert.deepEqual(await target().drain(second), [1]);
});
