import { scratchDatabase } from "../support/databases.ts";
import { eventually, sqliteRows, tempFolder } from "../support/world.ts";
import { inflict } from "./faults.ts";
import { judgeFlatness } from "./flatness.ts";
import { GatewayProcess } from "./gateway_process.ts";
import { startLink } from "./link.ts";
import { Operator } from "./operator.ts";
import { judgeAudit, judgeRecords, judgeWrites } from "./oracles.ts";
import { startPlant } from "./plant.ts";
import { awaitRecovery } from "./recovery.ts";
import { planRound, randomFrom } from "./schedule.ts";

const SAMPLES = "SELECT plc, tag, time, quality, value FROM samples ORDER BY id";
const MAX_TOLD = 5;

/**
 * Runs rounds of faults, at least one, for `duration` milliseconds, and resolves to its figures. A
 * soak has no kills, and gauges the process after each round. It throws if any oracle objects.
 */
export async function runCampaign({ seed, duration = 0, isSoak = false, onRound = () => {} }) {
  using folder = tempFolder();
  await using scratch = await scratchDatabase("postgres");
  await using postgres = await startLink(scratch.options.port);
  await using plant = await startPlant();
  const { plcs } = plant;
  const database = { ...scratch.options, host: "127.0.0.1", port: postgres.port };
  await using gateway = new GatewayProcess(folder, plcs, database);
  await using clientLink = await startLink(gateway.port);
  await using operator = new Operator(clientLink.port, plcs, randomFrom(~seed));
  const world = { plcs, postgres, clientLink, gateway, operator, scratch };

  const random = randomFrom(seed);
  const [rounds, readings, unrecovered] = [[], [], []];
  let settledAt = 0;
  try {
    await gateway.start();
    await awaitRecovery(world);
    const end = performance.now() + duration;
    do {
      rounds.push(planRound(random, { kills: !isSoak }));
      await inflict(rounds.at(-1), world);
      settledAt = await awaitRecovery(world);
      if (isSoak) readings.push(await eventually(() => operator.get("/gauge")));
      onRound(rounds.length, readings.at(-1));
    } while (performance.now() < end);
    await gateway.stop();
  } catch (error) {
    await gateway.kill();
    if (rounds.length === 0) {
      throw new Error(failureReport(seed, [["start", [error.message]]], rounds, gateway.log));
    }
    unrecovered.push(error.message);
  }
  await operator[Symbol.asyncDispose]();

  const { writes, samples, freshness } = operator;
  const tables = {
    SQLite: sqliteRows(gateway.internalFile, SAMPLES),
    PostgreSQL: (await scratch.sql(SAMPLES)).map(([plc, tag, time, quality, value]) => (
      { plc, tag, time, quality, value }
    )),
  };
  const audit = sqliteRows(gateway.internalFile, `SELECT "new", outcome FROM "plcWrites"`);
  const records = judgeRecords(samples, tables, gateway.kills, settledAt);
  const flatness = isSoak ? judgeFlatness(readings) : { violations: [] };
  const findings = Object.entries({
    recovery: [...gateway.mishaps, ...unrecovered],
    writes: judgeWrites(writes, plcs),
    audit: judgeAudit(writes, audit, gateway.kills),
    freshness: freshness.violations,
    records: records.violations,
    flatness: flatness.violations,
  }).filter(([, violations]) => violations.length > 0);
  if (findings.length > 0) throw new Error(failureReport(seed, findings, rounds, gateway.log));

  const outcomes = Object.groupBy(writes, ({ outcome }) => outcome ?? "no answer");
  return {
    rounds: rounds.length,
    faults: rounds.flat().length,
    kills: gateway.kills.length,
    writes: Object.fromEntries(Object.entries(outcomes).map(([key, { length }]) => [key, length])),
    shown: freshness.judged,
    oldestGoodMs: freshness.oldest,
    rows: { SQLite: tables.SQLite.length, PostgreSQL: tables.PostgreSQL.length },
    mostLostToAKillMs: records.mostLost,
    ...flatness.levels,
  };
}

function failureReport(seed, findings, rounds, log) {
  const logFile = Deno.makeTempFileSync({ prefix: "gantry-faults-", suffix: ".log" });
  Deno.writeTextFileSync(logFile, log);
  return [
    `The campaign of seed ${seed} has failed. The gateway's log is in ${logFile}`,
    ...findings.flatMap(([oracle, violations]) => [
      `${oracle}: ${violations.length} wrong`,
      ...violations.slice(0, MAX_TOLD).map((violation) => `  ${violation}`),
    ]),
    ...rounds.flatMap((round, index) => [
      `round ${index + 1}`,
      ...round.map(({ began, at, lasts, target, fault, how = "" }) =>
        `  ${began?.toISOString() ?? "not begun"} +${at} ms, ${lasts} ms: ${target} ${fault} ${how}`
      ),
    ]),
  ].join("\n");
}
