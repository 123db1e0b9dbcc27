import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { startHost } from "../../src/mod.ts";
import { S7Simulator } from "../../src/testing/mod.ts";
import { Client } from "../../src/vsoa/mod.ts";
import { assert } from "../support/assert.ts";
import { scratchDatabase, testOn } from "../support/databases.ts";
import { gantry } from "../support/process.ts";
import { startRelay } from "../support/relay.ts";
import { eventually, freePort, tempFolder } from "../support/world.ts";

const upTo = (last) => Array.from({ length: last + 1 }, (_, n) => n);

for (const dialect of ["postgres", "mysql"]) {
  testOn[dialect](
    `${dialect}: a count arrives once and in order, through a cut link, a lost commit, kill -9 and a reload`,
    async () => {
      using folder = tempFolder();
      await using scratch = await scratchDatabase(dialect);
      await using relay = await startRelay(scratch.options.port);
      await using plc = new S7Simulator();
      const [{ port }, vsoaPort] = [await plc.start(), freePort()];
      const settings = (poll) =>
        JSON.stringify({
          vsoa: { listen: vsoaPort },
          plcs: { press: { driver: "s7", host: "127.0.0.1", port, poll, tags: { COUNT: "MD0" } } },
          databases: { plant: { ...scratch.options, port: relay.port } },
          record: [{ database: "plant" }],
        });
      const file = folder.file("g.yaml", settings("10ms"));
      await using client = new Client();
      let count = 0;
      const polled = () =>
        eventually(async () => {
          if (!client.connected) await client.connect({ port: vsoaPort });
          assert.equal((await client.fetch("/tags/press/COUNT")).payload.param.value, count);
        });
      const countOn = async (steps) => {
        for (let step = 0; step < steps; step++) await (plc.set("MD0", ++count), polled());
      };
      const recorder = async () =>
        (await client.fetch("/system/actors/recorders/plant.samples")).payload.param;
      const spooled = () =>
        eventually(async () => assert.equal((await recorder()).queues.rows.depth, 0));
      const drained = () =>
        spooled().then(() =>
          eventually(async () => assert.equal((await recorder()).queues.spool.depth, 0))
        );
      const pass = (chunk) => [chunk];
      const cutLink =
        () => (relay.onRequest = relay.onReply = () => (relay.cut(), []), relay.cut());
      const mendLink = () => relay.onRequest = relay.onReply = pass;
      /** Lets the next commit through, and keeps its answer from the gateway. */
      const loseCommit = () =>
        new Promise((resolve) => {
          relay.onRequest = (chunk) => {
            if (chunk.includes("COMMIT") && !chunk.includes("COMMITTED")) {
              relay.onReply = () => resolve(cutLink()) ?? [];
            }
            return [chunk];
          };
        });

      await cutLink();
      await using first = gantry(["run", file]);
      await polled();
      await countOn(20);
      assert.match(
        await eventually(async () => (await recorder()).problem.toString()),
        /127.0.0.1/,
      );
      mendLink();
      await drained();

      await Promise.all([loseCommit(), countOn(10)]);
      mendLink();
      await countOn(10);
      await drained();

      await Promise.all([loseCommit(), countOn(20)]);
      await spooled();
      await first.stop("SIGKILL");
      const atKill = count;

      await using second = gantry(["run", file]);
      await second.prints(/rows for plant.samples wait in the spool/);
      await polled();
      await countOn(10);
      const atReload = count;
      folder.file("g.yaml", settings("11ms"));
      second.signal("SIGHUP");
      await second.prints(/Reloaded .*: plcs\/press changed/);
      await polled();
      await countOn(10);
      mendLink();
      await drained();
      assert.equal((await second.stop("SIGTERM")).code, 0);

      // Each gap is a bad row, after which the value is recorded anew.
      const expected = upTo(count).flatMap((n) =>
        n === atKill || n === atReload ? [n, null, n] : n
      );
      const rows = await scratch.sql("SELECT value FROM samples ORDER BY id");
      assert.deepEqual(rows.flat(), [...expected, null]);
      assert.deepEqual(readdirSync(join(folder.path, "data/spool/plant.samples")), ["cursor.json"]);
    },
  );

  testOn[dialect](
    `${dialect}: gateways share a table, and a row that it refuses is set aside`,
    async () => {
      using folder = tempFolder();
      await using scratch = await scratchDatabase(dialect);
      await using plc = new S7Simulator();
      const plcs = {
        press: { driver: "s7", ...await plc.start(), poll: "10ms", tags: { A: "MW0" } },
      };
      const start = (name) =>
        startHost({
          name,
          data: folder.file(name),
          plcs,
          databases: { plant: scratch.options },
          record: [{ database: "plant" }],
        });
      await using hosts = new AsyncDisposableStack();
      const [one] = (await Promise.all(["one", "two", "three"].map(start))).map((host) =>
        hosts.use(host)
      );
      const holds = (values) =>
        eventually(async () =>
          assert.deepEqual(
            (await scratch.sql("SELECT value FROM samples ORDER BY value")).flat(),
            values,
          )
        );
      await holds([0, 0, 0]);
      await scratch.sql("ALTER TABLE samples ADD CONSTRAINT lucky CHECK (value <> 13)");
      plc.set("MW0", 13);
      const refused = await eventually(() =>
        JSON.parse(readFileSync(folder.file("one/spool/plant.samples/refused.jsonl"), "utf8"))
      );
      assert.deepEqual([refused.row[3], /lucky/.test(refused.reason)], [13, true]);
      plc.set("MW0", 14);
      await holds([0, 0, 0, 14, 14, 14]);
      assert.equal(one.inspect().children[1].children[0].counters.refused, 1);
    },
  );
}
