import { DatabaseSync } from "node:sqlite";
import { startHost } from "../../src/mod.ts";
import { S7Simulator } from "../../src/testing/mod.ts";
import { assert } from "../support/assert.ts";
import { scratchDatabase, testOn } from "../support/databases.ts";
import { startRelay } from "../support/relay.ts";
import { eventually, sqliteRows, tempFolder } from "../support/world.ts";

const WRITTEN = `SELECT "new" FROM "plcWrites" WHERE outcome = 'written' ORDER BY id`;
const COUNT = `SELECT count(*) AS count FROM "plcWrites"`;

async function rig(settings) {
  const stack = new AsyncDisposableStack();
  const folder = stack.use(tempFolder());
  const plc = stack.use(new S7Simulator());
  const tags = { A: { address: "MW0", writable: true } };
  const plcs = { p: { driver: "s7", ...await plc.start(), timeout: "60s", tags } };
  const host = stack.use(await startHost({ data: folder.path, plcs, ...settings }));
  await eventually(() => assert.equal(host.tags.get("p", "A").quality, "good"));
  const queues = () =>
    host.inspect().children.find(({ id }) => id === "recorders").children[0].queues;
  return Object.assign(stack, {
    file: folder.file("internal.db"),
    write: (value) => host.tags.write("p", "A", value),
    async flood(count) {
      for (let n = 0; n < count; n++) await host.tags.write("p", "B", n).catch(() => {});
    },
    empties: (queue) => eventually(() => assert.equal(queues()[queue].depth, 0), 60_000),
    dropped: (queue) => queues()[queue].overflows,
  });
}

Deno.test("refused writes push no real one out of the audit's queue, and are counted", async () => {
  await using at = await rig();
  await at.write(1);
  await at.empties("rows");
  using lock = new DatabaseSync(at.file);
  lock.exec("PRAGMA busy_timeout = 5000; BEGIN IMMEDIATE");
  // The batch that is being stored is never dropped, so the write must not be in that one.
  await at.flood(10_000);
  await at.write(2);
  await at.flood(51_000);
  await at.write(3);
  lock.exec("ROLLBACK");
  await at.empties("rows");
  assert.deepEqual(sqliteRows(at.file, WRITTEN).map((row) => Number(row.new)), [1, 2, 3]);
  assert.equal(sqliteRows(at.file, COUNT)[0].count + at.dropped("rows"), 61_003);
});

testOn.postgres("refused writes push no real one out of the audit's spool", async () => {
  await using scratch = await scratchDatabase("postgres");
  await using relay = await startRelay(scratch.options.port);
  const { onRequest } = relay;
  relay.onRequest = () => (relay.cut(), []);
  await using at = await rig({
    databases: { plant: { ...scratch.options, port: relay.port } },
    audit: { database: "plant" },
    spool: { limit: "1MB" },
  });
  for (const value of [1, 2, 3]) {
    await at.write(value);
    await at.flood(8_000);
    await at.empties("rows");
  }
  relay.onRequest = onRequest;
  await at.empties("spool");
  assert.deepEqual((await scratch.sql(WRITTEN)).flat().map(Number), [1, 2, 3]);
  assert.equal(Number((await scratch.sql(COUNT))[0][0]) + at.dropped("spool"), 24_003);
});
