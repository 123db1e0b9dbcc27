import { appendRecords, samplesModel } from "../../src/database/records.ts";
import { settingsOf } from "../../src/database/options.ts";
import { Store } from "../../src/database/store.ts";
import { startHost } from "../../src/mod.ts";
import { Client } from "../../src/vsoa/mod.ts";
import { assert } from "../support/assert.ts";
import { scratchDatabase, testOn } from "../support/databases.ts";
import { gantry } from "../support/process.ts";
import { eventually, tempFolder } from "../support/world.ts";

const DAY = 86_400_000;
const row = (
  tag,
  time,
  value,
  detail = null,
  gateway = "gantry",
) => [
  gateway,
  "p",
  tag,
  new Date(time),
  detail?.error ? "bad" : "good",
  value,
  detail && JSON.stringify(detail),
];

async function fill(options, items) {
  await using store = await Store.open(settingsOf(options));
  await appendRecords(store, samplesModel("samples"), { items }, assert.fail);
}

const startHistoryHost = (folder, scratch) =>
  startHost({
    data: folder.path,
    vsoa: { listen: 0 },
    databases: { plant: scratch.options },
    record: [{ database: "plant" }],
  });

for (const [dialect, test] of Object.entries(testOn)) {
  test(`${dialect}: the history comes in pages, or by buckets`, async () => {
    using folder = tempFolder();
    await using scratch = await scratchDatabase(dialect);
    const noon = Date.UTC(2025, 0, 1, 12);
    await fill(scratch.options, [
      row("A", noon - DAY, 10),
      row("A", noon + 45_000, 50),
      row("A", noon + 60_000, null, { error: "away" }),
      row("A", noon + 120_000, 7),
      row("A", noon + 1000, 999, null, "another"),
      ...Array.from({ length: 4500 }, (_, n) => row("B", noon + (n >> 1), n)),
    ]);
    await using host = await startHistoryHost(folder, scratch);
    await using client = new Client();
    await client.connect({ port: host.vsoaAddress.port });
    const ask = async (tag, param) =>
      (await client.fetch(`/history/p/${tag}`, {}, {
        param: { from: "2025-01-01T12:00Z", to: "2025-01-01T12:03Z", ...param },
      })).payload.param;

    const { buckets } = await ask("A", { bucket: "1min" });
    assert.deepEqual(buckets.map(({ min, max, mean, good }) => [min, max, mean, good]), [
      [10, 50, 20, 1],
      [null, null, null, 0],
      [7, 7, 7, 1],
    ]);
    const { before, samples } = await ask("A");
    assert.deepEqual([before.value, samples[1]], [10, {
      value: null,
      quality: "bad",
      time: "2025-01-01T12:01:00.000Z",
      error: "away",
    }]);
    const pages = [await ask("B")];
    while (pages.at(-1).next) pages.push(await ask("B", { from: pages.at(-1).next }));
    assert.deepEqual(pages.flatMap(({ samples }) => samples.map(({ value }) => value)), [
      ...Array(4500).keys(),
    ]);
    for (const wrong of [{ bucket: "1ms" }, { bucket: "soon" }, { from: "now" }, { form: "-1h" }]) {
      await assert.rejects(ask("A", wrong), { status: 2 });
    }
  });

  test(`${dialect}: retention spares other gateways, longer recordings, and the value at the cut`, async () => {
    using folder = tempFolder();
    await using scratch = await scratchDatabase(dialect);
    const ago = (days) => Date.now() - days * DAY;
    await fill(scratch.options, [
      ...Array.from({ length: 4500 }, (_, n) => row("LONG", ago(5), n)),
      ...Array.from({ length: 4500 }, (_, n) => row("SHORT", ago(3), n)),
      row("SHORT", ago(0.5), -1),
      row("LONG", ago(40), -2),
      row("LONG", ago(35), -3),
      row("SHORT", ago(99), -4, null, "another"),
      row("SHORT", ago(98), -5, null, "another"),
    ]);
    const record = [{ database: "plant", keep: "1d" }, {
      database: "plant",
      tags: "/tags/p/LONG",
      keep: "30d",
    }];
    await using host = await startHost({
      data: folder.path,
      databases: { plant: scratch.options },
      record,
    });
    const retention = () => host.inspect().children.at(-1).children[0];
    await eventually(() => assert.equal(retention().state, "waiting"));
    assert.deepEqual([retention().problem, retention().counters.deleted], [undefined, 4500]);
    const kept = await scratch.sql(
      "SELECT value FROM samples WHERE tag = 'SHORT' OR value < 0 ORDER BY value",
    );
    assert.deepEqual(kept.flat(), [-5, -4, -3, -1, 4499]);
  });
}

Deno.test("an export opens safely in a spreadsheet", async () => {
  using folder = tempFolder();
  const file = folder.file("g.yaml", "record: [{}]");
  const texts = ["=cmd|' /C calc'!A0", " +1", 'a;@SUM(1)\n"b"', "Größe"];
  await fill({ storage: folder.file("data/internal.db") }, [
    row("-A", 0, -1.5),
    ...texts.map((value, n) => row("T", 1000 + n, null, { value })),
    row("L", 2000, null, { value: [1, -2] }),
    row("T", 3000, null, { error: "away" }),
  ]);
  assert.equal((await gantry(["export", file, "--out", folder.file("all.csv")]).ended).code, 0);
  const bytes = Deno.readFileSync(folder.file("all.csv"));
  assert.deepEqual([...bytes.subarray(0, 3)], [0xef, 0xbb, 0xbf]);
  assert.deepEqual(
    new TextDecoder().decode(bytes).split("\r\n").map((line) =>
      line.replace(/^1970.*?gantry,p,/, "")
    ),
    [
      "time,gateway,plc,tag,value,quality,error",
      "'-A,-1.5,good,",
      "T,'=cmd|' /C calc'!A0,good,",
      "T,' +1,good,",
      `T,"a;'@SUM(1)\n""b""",good,`,
      "T,Größe,good,",
      'L,"[1,-2]",good,',
      "T,,bad,away",
      "",
    ],
  );
  const { output } = await gantry([
    "export",
    file,
    "--tags",
    "/tags/p/-A",
    "--to",
    "1970-01-02",
    "--semicolon",
  ]).ended;
  assert.equal(
    output,
    "time;gateway;plc;tag;value;quality;error\r\n1970-01-01T00:00:00.000Z;gantry;p;'-A;-1,5;good;\r\n",
  );
});

Deno.test("a sample that is too large for a reply is bad, and holds up no other", async () => {
  using folder = tempFolder();
  await using scratch = await scratchDatabase("sqlite");
  const noon = Date.UTC(2025, 0, 1, 12);
  const sizes = [100_000, 100_000, 100_000, 300_000, 5];
  await fill(
    scratch.options,
    sizes.map((size, at) => row("A", noon + at - 1, null, { value: "x".repeat(size) })),
  );
  await using host = await startHistoryHost(folder, scratch);
  await using client = new Client();
  await client.connect({ port: host.vsoaAddress.port });
  const seen = [];
  for (let from = "2025-01-01T12:00Z"; from;) {
    const { param } = (await client.fetch("/history/p/A", {}, { param: { from } })).payload;
    seen.push(...param.samples.map(({ value, quality }) => value?.length ?? quality));
    from = param.next;
  }
  assert.deepEqual(seen, [100_000, 100_000, "bad", 5]);
});
