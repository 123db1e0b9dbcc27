import { repeatCounter } from "../../src/cli/logging.ts";
import { startHost } from "../../src/mod.ts";
import { fakeTime, memoryNetwork, S7Simulator } from "../../src/testing/mod.ts";
import { Client } from "../../src/vsoa/mod.ts";
import { assert } from "../support/assert.ts";
import { gantry } from "../support/process.ts";
import { eventually, freePort, sqliteRows, tempFolder } from "../support/world.ts";
import { configureSync, resetSync } from "@logtape/logtape";

Deno.test("a reload starts only what changed: clients stay, and other PLCs miss no poll", async () => {
  using time = fakeTime();
  using network = memoryNetwork();
  await using plc = new S7Simulator();
  const base = { driver: "s7", ...await plc.start(), poll: "100ms" };
  const settings = (plcs) => ({
    vsoa: {},
    plcs: { steady: { ...base, tags: { A: "MW0" } }, ...plcs },
  });
  await using host = await startHost(
    settings({
      changing: { ...base, tags: { A: "MW0" } },
      leaving: { ...base, tags: { A: "MW0" } },
    }),
  );
  await using client = new Client();
  await client.connect({ port: 3001 });
  await time.advance(1050);
  const heard = [];
  client.on("message", (url, { param }) => heard.push(`${url} ${param.quality}`));
  await client.subscribe("/tags/");

  const changed = await host.reload(
    settings({
      changing: { ...base, tags: { B: "MW2" } },
      coming: { ...base, tags: { A: "MW0" } },
    }),
  );
  await time.advance(1000);
  assert.deepEqual(changed, ["plcs/changing", "plcs/leaving", "plcs/coming"]);
  assert.deepEqual(heard, [
    "/tags/leaving/A bad",
    "/tags/changing/A bad",
    "/tags/changing/B good",
    "/tags/coming/A good",
  ]);
  assert.deepEqual(Object.keys((await client.fetch("/tags")).payload.param.tags), [
    "/tags/steady/A",
    "/tags/changing/B",
    "/tags/coming/A",
  ]);
  const { polls, overruns } = host.inspect().children.at(-1).children[0].counters;
  assert.deepEqual([polls, overruns, network.connections], [21, 0, 4]);

  await assert.rejects(host.reload(settings({ bad: { ...base, tags: { A: "M10" } } })), {
    code: "INVALID_CONFIG",
  });
  await assert.rejects(host.reload({ ...settings({}), name: "other" }), /name: this cannot change/);
  assert.equal(host.tags.get("coming", "A").quality, "good");
});

Deno.test("a recording that a reload adds gets first values, and one that it ends gets a last word", async () => {
  using folder = tempFolder();
  await using plc = new S7Simulator();
  const base = {
    data: folder.path,
    plcs: { p: { driver: "s7", ...await plc.start(), tags: { A: "MW0", B: "MW2" } } },
  };
  await using host = await startHost({ ...base, record: [{ tags: "/tags/p/A" }] });
  await eventually(() => assert.equal(host.tags.get("p", "A").quality, "good"));
  assert.deepEqual(await host.reload({ ...base, record: [{ tags: "/tags/p/B" }] }), []);
  await host.reload({
    ...base,
    record: [{ tags: "/tags/p/A", table: "other" }],
    databases: { internal: { expose: "read" } },
  });
  await host.close();
  const rows = (table) =>
    sqliteRows(
      folder.file("internal.db"),
      `SELECT tag || ' ' || quality AS row FROM ${table} ORDER BY id`,
    ).map(({ row }) => row);
  assert.deepEqual([rows("samples"), rows("other")], [["A good", "A bad", "B good", "B bad"], [
    "A good",
    "A bad",
  ]]);
});

const service = (body) => `export default { start({ router, log }) { ${body} } };`;

Deno.test("--watch follows the file, its tag list and its service, and outlives a mistake", async () => {
  using folder = tempFolder();
  const text =
    `plcs:\n  p: { driver: s7, host: 127.0.0.1, port: ${freePort()}, tags: tags.csv }\nservices: [hello.ts]\n`;
  folder.file("tags.csv", "name;address\nA;MW0\n");
  folder.file("hello.ts", service('log.info("one");'));
  await using gateway = gantry(["run", "--watch", folder.file("g.yaml", text)]);
  await gateway.prints(/hello: one[^]*Running/);
  folder.file("g.yaml", `${text}nmae: x\n`);
  await gateway.prints(/g.yaml:4:1: .*Did you mean name\?\n.*was not reloaded/);
  folder.file("g.yaml", text);
  folder.file("tags.csv", "name;address\nB;MW2\n");
  await gateway.prints(/Reloaded .*: plcs\/p changed/);
  folder.file("hello.ts", service('log.info("two");'));
  await gateway.prints(/hello: two[^]*services\/hello changed/);
  assert.equal((await gateway.stop("SIGTERM")).code, 0);
});

Deno.test("what a service throws with nobody listening is reported as its own, and ends nothing else", async () => {
  using folder = tempFolder();
  folder.file("thrower.ts", service('setTimeout(() => { throw new Error("thrown"); }, 10);'));
  folder.file("rejecter.ts", service('setTimeout(() => Promise.reject("rejected"), 10);'));
  folder.file("nameless.ts", service('setInterval(() => { throw "stray"; }, 10);'));
  await using gateway = gantry([
    "run",
    "--log",
    "json",
    folder.file("g.yaml", "services: [thrower.ts, rejecter.ts, nameless.ts]"),
  ]);
  for (const name of ["thrower", "rejecter"]) {
    await gateway.prints(new RegExp(`${name} keeps crashing`));
  }
  const { code, output } = await gateway.stop("SIGTERM");
  const messages = output.trim().split("\n").map((line) => JSON.parse(line).message);
  assert.equal(code, 0);
  assert.ok(
    messages.includes("thrower crashed: thrown") && messages.includes("rejecter crashed: rejected"),
  );
  assert.equal(
    messages.filter((message) => message.startsWith("Nobody caught this: stray")).length,
    5,
  );
});

Deno.test("a second gateway on a data folder is refused, until the first has gone", async () => {
  using folder = tempFolder();
  const file = folder.file("g.yaml", "name: a");
  await using first = gantry(["run", file]);
  await first.prints(/Running/);
  const { code, output } = await gantry(["run", file]).ended;
  assert.deepEqual([code, /^gantry: another gateway is using the data folder/.test(output)], [
    1,
    true,
  ]);
  await first.stop("SIGKILL");
  await (await startHost(file)).close();
});

Deno.test("a day-long outage whose reason flickers is a few lines", async () => {
  using time = fakeTime();
  using network = memoryNetwork();
  const lines = [];
  configureSync({
    sinks: { lines: (record) => lines.push(record) },
    loggers: [{ category: "gantry", sinks: ["lines"] }, {
      category: ["logtape", "meta"],
      lowestLevel: "error",
    }],
  });
  await using _host = await startHost({
    plcs: { p: { driver: "s7", host: "plc.test", tags: { A: "MW0" } } },
  });
  for (let hour = 0; hour < 24; hour++) {
    hour % 2 ? network.cut() : network.restore();
    await time.advance(3_600_000);
  }
  resetSync();
  assert.equal(lines.length, 2);

  const remarkOn = repeatCounter();
  const remarks = Array.from(
    { length: 86_400 },
    (_, second) => remarkOn("the same", second * 1000),
  );
  assert.equal(remarks.filter((remark) => remark !== undefined).length, 5 + 23);
});
