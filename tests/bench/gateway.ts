// The gateway against Node-RED and the bare database drivers. It reads memory from Linux's /proc.
//   deno task bench gateway [poll] [poll-all] [flags] [sqlite] [postgres] [latency] [idle] [tags] [rows]
import { settingsOf } from "../../src/database/options.ts";
import { appendRecords, samplesModel } from "../../src/database/records.ts";
import { Store } from "../../src/database/store.ts";
import { Client } from "../../src/vsoa/mod.ts";
import { assert } from "../support/assert.ts";
import { scratchDatabase } from "../support/databases.ts";
import { inRepository } from "../support/process.ts";
import { eventually, freePort, tempFolder } from "../support/world.ts";
import { HEAP_FLAGS, startGantry, startNodeRed, startPlc } from "./gateway/contenders.ts";
import work from "./gateway/work.cjs";
import {
  inTurns,
  percentile,
  printFigure,
  printGrowth,
  printRatio,
  rounded,
  ROUNDS,
  runRows,
} from "./harness.ts";
import { launch } from "./launch.ts";

const { nameOf, now, stepOf } = work;

/** A run takes up to a minute: that is how long either heap needs to reach its peak. */
const TURNS = Math.min(ROUNDS, 3);
/** One tag in ten changes, twice a cycle, so that no cycle misses its change. */
const USUAL = { count: 10_000, stride: 10, pace: 50, poll: 100, warmUp: 30, cycles: 600 };

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Has a gateway poll, and checks that it kept its beat and ended on the PLC's values. */
async function polling(start, load) {
  await using plc = await startPlc(load);
  await using gateway = start(plc, load);
  const { cpu, peak, period, firstAt, lastAt, values } = await gateway.result();
  const stepTimes = await plc.stepTimes();
  assert.equal(values.length, load.count);
  values.forEach((value, tag) => {
    const step = stepOf(tag, value);
    const isRight = tag % load.stride ? step === 0 : lastAt - stepTimes[step] < 10 * load.poll;
    assert.ok(isRight, `${nameOf(tag)} is wrong or stale: ${value}`);
  });
  if (period > 1.05 * load.poll) {
    printFigure(`  ${start.name} fell behind`, `${rounded(period)} ms`);
  }
  return { cpu, peak, startUp: firstAt - gateway.startedAt };
}

async function comparePolling(title, load) {
  const targets = { cpu: 0.75, peak: 0.6 };
  const { gantry, peer } = await inTurns({
    gantry: () => polling(startGantry, load),
    peer: () => polling(startNodeRed, load),
  }, TURNS);
  const print = (what, key, unit) =>
    printRatio(`${title}: ${what}`, {
      gantry: gantry[key],
      peer: peer[key],
      unit,
      target: targets[key],
      isCost: true,
    });
  print("CPU a cycle", "cpu", "ms");
  print("peak memory", "peak", "MB");
  print("start to first values", "startUp", "ms");
}

/** Records into a new table that Gantry has made, and checks that every sample is there once. */
async function recording(dialect, way, polls, tags = 10_000) {
  using data = tempFolder();
  await using scratch = await scratchDatabase(dialect);
  {
    await using store = await Store.open(settingsOf(scratch.options));
    await appendRecords(store, samplesModel("samples"), { items: [] }, assert.fail);
  }
  await using recorder = launch(Deno.execPath(), [
    ...["run", "-A", ...HEAP_FLAGS, inRepository("tests/bench/gateway/recorder.ts")],
    JSON.stringify({ way, options: scratch.options, data: data.path, tags, polls }),
  ]);
  const { sum, ...figures } = await recorder.result();
  const [[rows, stored]] = await scratch.sql("SELECT count(*), sum(value) FROM samples");
  assert.equal(Number(rows), tags * (polls + 1));
  assert.ok(Math.abs(stored / sum - 1) < 1e-9, `the values add up to ${stored}, not ${sum}`);
  return figures;
}

async function compareRecording(dialect, titles) {
  const ways = ["gantry", ...Object.keys(titles)];
  const results = await inTurns(
    Object.fromEntries(ways.map((way) => [way, () => recording(dialect, way, 20)])),
    TURNS,
  );
  for (const [way, title] of Object.entries(titles)) {
    const [gantry, peer] = [results.gantry.rate, results[way].rate];
    printRatio(title, { gantry, peer, unit: "samples/s", target: 0.5 });
  }
}

/** A client of the gateway at `port`, once the gateway has read its tags. */
async function clientOf(port) {
  const client = new Client();
  await eventually(() => client.connect({ addr: "127.0.0.1", port }));
  await eventually(async () => {
    const { payload } = await client.fetch(`/tags/press/${nameOf(0)}`);
    assert.equal(payload.param.quality, "good");
  });
  return client;
}

/** The changes come out of step with the polls, so they wait for anything up to a whole period. */
async function latency(count, poll) {
  const load = { count, poll, stride: 10, pace: 1.37 * poll };
  const port = freePort();
  await using plc = await startPlc(load);
  await using _gateway = startGantry(plc, load, port);
  await using client = await clientOf(port);
  const arrivals = [];
  client.on("message", (url, { param }) => arrivals.push([now(), url, param.value]));
  await client.subscribe("/tags/");
  await sleep(2000);
  arrivals.length = 0;
  await sleep(80 * poll + 1000);
  const measured = arrivals.splice(0);
  const stepTimes = await plc.stepTimes();
  const delays = measured.map(([at, url, value]) =>
    at - stepTimes[stepOf(Number(/\d+$/.exec(url)), value)]
  );
  assert.ok(delays.length > 0 && delays.every(Number.isFinite), "a value is wrong");
  const [p50, p99] = [0.5, 0.99].map((share) => rounded(percentile(delays, share)));
  printFigure(
    `PLC change to subscriber, ${rounded(count)} tags every ${poll} ms`,
    `p50 ${p50} ms, p99 ${p99} ms, of ${delays.length} changes`,
  );
}

async function idling() {
  const load = { count: 100, poll: 1000, stride: 100, pace: 60_000 };
  const port = freePort();
  await using plc = await startPlc(load);
  await using gateway = startGantry(plc, load, port);
  await using _client = await clientOf(port);
  const startUp = now() - gateway.startedAt;
  await sleep(2000);
  return { startUp, memory: gateway.megabytes() };
}

await runRows({
  poll: () => comparePolling("10,000 REALs, 10% changing", USUAL),
  "poll-all": () => comparePolling("10,000 REALs, all changing", { ...USUAL, stride: 1 }),
  async flags() {
    const startPlain = (plc, load) => startGantry(plc, load, freePort(), []);
    const { cpu, peak } = await polling(startPlain, { ...USUAL, stride: 1 });
    printFigure("All changing, without the heap flags", `${rounded(cpu)} ms, ${rounded(peak)} MB`);
  },
  sqlite: () => compareRecording("sqlite", { sqlite: "Recording on SQLite" }),
  postgres: () =>
    compareRecording("postgres", {
      postgres: "Recording on PostgreSQL, against INSERT",
      copy: "Recording on PostgreSQL, against COPY",
    }),
  async latency() {
    await latency(10_000, 100);
    await latency(100, 10);
  },
  async idle() {
    const { gantry: { startUp, memory } } = await inTurns({ gantry: idling }, TURNS);
    printFigure("100 tags: start to first value served", `${rounded(startUp)} ms`);
    printFigure("100 tags: idle memory", `${rounded(memory)} MB`);
  },
  async tags() {
    const load = { ...USUAL, poll: 200, warmUp: 25, cycles: 50 };
    const { usual, tenfold } = await inTurns({
      usual: () => polling(startGantry, load),
      tenfold: () => polling(startGantry, { ...load, count: 100_000 }),
    }, TURNS);
    printGrowth("100,000 tags against 10,000", usual, tenfold, {
      cpu: ["CPU a cycle", "ms"],
      peak: ["peak memory", "MB"],
      startUp: ["start to first values", "ms"],
    });
  },
  async rows() {
    for (const dialect of ["sqlite", "postgres"]) {
      const run = (way, polls) => async () => {
        const { rate, peak } = await recording(dialect, way, polls);
        return { seconds: polls * 10_000 / rate, peak };
      };
      const { usual, tenfold, bare, bareTenfold } = await inTurns({
        usual: run("gantry", 10),
        tenfold: run("gantry", 100),
        bare: run(dialect, 10),
        bareTenfold: run(dialect, 100),
      }, TURNS);
      printGrowth(`${dialect}, 1,000,000 rows against 100,000`, usual, tenfold, {
        seconds: ["time", "s"],
        peak: ["peak memory", "MB"],
      });
      printFigure(
        "  the bare driver's time grows",
        `${rounded(bareTenfold.seconds / bare.seconds)}x`,
      );
    }
  },
});
