import { Backlog } from "../../actors/database/backlog.ts";
import { Recorder } from "../../actors/database/recorder.ts";
import { startHost } from "../../src/mod.ts";
import { fakeTime, S7Simulator } from "../../src/testing/mod.ts";
import { assert } from "../support/assert.ts";
import { makeCertificates, tlsTest } from "../support/certificates.ts";
import { gantry } from "../support/process.ts";
import { eventually, freePort, sqliteRows, tempFolder } from "../support/world.ts";

const absentPlc = () => ({ driver: "s7", host: "127.0.0.1", port: freePort(), tags: { A: "MW0" } });

/** A service that has not started until it is told to stop. */
const HANGING = `export default { startTimeout: Infinity, start({ log, signal }) {
  log.info("hangs");
  return new Promise((resolve) => signal.addEventListener("abort", resolve));
} };`;
const NEVER_LOADS = `console.error("hangs"); await new Promise(() => setInterval(() => {}, 1000));`;

for (const [what, source] of [["start", HANGING], ["module", NEVER_LOADS]]) {
  for (const when of ["start", "reload"]) {
    Deno.test(`SIGTERM stops a gateway whose ${when} waits for a service's ${what}`, async () => {
      using folder = tempFolder();
      folder.file("slow.ts", source);
      const file = folder.file("g.yaml", when === "start" ? "services: [slow.ts]" : "services: []");
      await using gateway = gantry(["run", file]);
      if (when === "reload") {
        await gateway.prints(/Running/);
        folder.file("g.yaml", "services: [slow.ts]");
        gateway.signal("SIGHUP");
      }
      await gateway.prints(/hangs/);
      const ended = gateway.stop("SIGTERM");
      await gateway.prints(/Stopped/);
      assert.equal((await ended).code, 0);
    });
  }
}

Deno.test("a reload that meets a stop is refused, and leaves the data folder free", async () => {
  using folder = tempFolder();
  const host = await startHost({ data: folder.path });
  const settings = { data: folder.path, record: [{}] };
  await Promise.all([assert.rejects(host.reload(settings), { code: "CLOSED" }), host.close()]);
  await assert.rejects(host.reload(settings), { code: "CLOSED" });
  await (await startHost(settings)).close();
});

Deno.test("a start that fails does not forget that the run before it died", async () => {
  using folder = tempFolder();
  folder.file("gantry.lock", JSON.stringify({ version: 1, alive: Date.parse("2020-01-01") }));
  const settings = { data: folder.path, plcs: { p: absentPlc() }, record: [{}] };
  folder.file("internal.db", "This is no database, and is long enough to show it.".repeat(20));
  await assert.rejects(startHost(settings));
  Deno.removeSync(folder.file("internal.db"));
  await (await startHost(settings)).close();
  assert.deepEqual(sqliteRows(folder.file("internal.db"), "SELECT time, quality FROM samples"), [
    { time: "2020-01-01T00:00:06.000Z", quality: "bad" },
  ]);
});

Deno.test("a recorder that is replaced while rows keep coming hands over at once, and doubles none", async () => {
  using time = fakeTime();
  const [source, stored] = [new Backlog(), []];
  const store = async ({ items }) => {
    await new Promise((resolve) => setTimeout(resolve, 33));
    stored.push(...items);
  };
  const recorder = () =>
    new Recorder({ target: "t", source, store, flushFor: 10_000 }, assert.ifError);
  let count = 0;
  const polls = setInterval(() => source.add([count++]), 10);
  const first = recorder();
  await time.advance(500);
  let second;
  first.close().then(() => second = recorder());
  await time.advance(200);
  const wasQuick = second !== undefined;
  await time.advance(11_000);
  clearInterval(polls);
  await time.advance(500);
  await second.close();
  assert.deepEqual([wasQuick, stored.length], [true, count]);
  assert.deepEqual(stored, [...Array(count).keys()]);
});

Deno.test("rows in a spool that nothing drains any more are told of", async () => {
  using folder = tempFolder();
  await using plc = new S7Simulator();
  const base = {
    plcs: { p: { driver: "s7", ...await plc.start(), tags: { A: "MW0" } } },
    databases: {
      away: {
        dialect: "postgres",
        host: "127.0.0.1",
        port: freePort(),
        database: "d",
        username: "u",
      },
    },
  };
  const write = (table) =>
    folder.file("g.yaml", JSON.stringify({ ...base, record: [{ database: "away", table }] }));
  await using gateway = gantry(["run", write("first")]);
  await gateway.prints(/Cannot record to away.first/);
  write("second");
  gateway.signal("SIGHUP");
  await gateway.prints(/Rows wait in \S*away.first, but[^]*Reloaded/);
  const { output } = await gateway.stop("SIGTERM");
  assert.equal(output.match(/Rows wait in/g).length, 1);
});

Deno.test("an export never passes off one table as all that was asked for", async () => {
  using folder = tempFolder();
  await using plc = new S7Simulator();
  const plcs = { p: { driver: "s7", ...await plc.start(), tags: { A: "MW0", B: "MW2" } } };
  const record = [{ tags: "/tags/p/A", table: "a" }, { tags: "/tags/p/B", table: "b" }];
  const split = folder.file("split.yaml", JSON.stringify({ name: "g", plcs, record }));
  const whole = folder.file(
    "whole.yaml",
    JSON.stringify({ name: "g", plcs, record: [...record, {}] }),
  );
  {
    await using host = await startHost(whole);
    await eventually(() => assert.equal(host.tags.get("p", "B").quality, "good"));
  }
  const [refused, all] = await Promise.all(
    [split, whole].map((file) => gantry(["export", file]).ended),
  );
  assert.match(refused.output, /internal.a, internal.b.*--table/);
  assert.match(all.output, /p,A,0,good[^]*p,B,0,good/);
});

Deno.test("a database that a reload moves gets each tag's value, and one that stays gets none twice", async () => {
  using folder = tempFolder();
  await using plc = new S7Simulator();
  const plcs = { p: { driver: "s7", ...await plc.start(), tags: { A: "MW0", B: "MW2" } } };
  const settings = (file, more) => ({
    data: folder.path,
    plcs,
    databases: { plant: { dialect: "sqlite", storage: folder.file(file), ...more } },
    record: [{ tags: "/tags/p/A", database: "plant" }],
  });
  const rows = (file) =>
    sqliteRows(folder.file(file), "SELECT tag || ' ' || quality AS row FROM samples ORDER BY id")
      .map(({ row }) => row);
  await using host = await startHost(settings("old.db"));
  await eventually(() => assert.deepEqual(rows("old.db"), ["A good"]));
  await host.reload(settings("new.db"));
  await host.reload(settings("new.db", { expose: "read" }));
  await host.close();
  assert.deepEqual(rows("new.db"), ["A good", "A bad"]);
});

tlsTest("a service starts again when a database does for a renewed certificate", async () => {
  using folder = tempFolder();
  const { ca } = makeCertificates(folder.path);
  const file = folder.file("ca.pem", ca);
  const away = { dialect: "postgres", host: "127.0.0.1", database: "d", username: "u" };
  await using host = await startHost({
    data: folder.path,
    databases: { away: { ...away, port: freePort(), ssl: { ca: file } } },
    services: [folder.file("user.ts", "export default { start() {} };")],
  });
  folder.file("ca.pem", `${ca}${ca}`);
  assert.deepEqual(await host.reload(), ["databases/away", "services/user"]);
});
