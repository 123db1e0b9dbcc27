import { startHost } from "../../src/mod.ts";
import { fakeTime, memoryNetwork, S7Simulator } from "../../src/testing/mod.ts";
import { assert } from "../support/assert.ts";
import { sqliteRows, tempFolder } from "../support/world.ts";

const never = () => new Promise(() => {});
const hanging = (count, shutdown) =>
  Array.from({ length: count }, (_, n) => ({
    name: `hangs${n}`,
    shutdown,
    start: ({ defer }) => defer(never),
  }));

async function rig({ services = [], plcCount = 1, timeout = "3s" }) {
  const stack = new AsyncDisposableStack();
  const time = stack.use(fakeTime());
  stack.use(memoryNetwork());
  const plc = stack.use(new S7Simulator());
  const tags = { A: { address: "MW0", writable: true } };
  const one = { driver: "s7", ...await plc.start(), timeout, tags };
  const names = Array.from({ length: plcCount }, (_, n) => `p${n}`);
  const folder = stack.use(tempFolder());
  const plcs = Object.fromEntries(names.map((name) => [name, one]));
  const settings = { data: folder.path, plcs, record: [{}], services };
  const host = await startHost(settings);
  await time.advance(1);
  const sql = (query) => sqliteRows(folder.file("internal.db"), query);
  return Object.assign(stack, {
    time,
    plc,
    host,
    names,
    settings,
    sql,
    /** Stops it, and gives the seconds that passed before the recorders had their turn. */
    async stop() {
      const closed = host.close();
      const isAhead = ({ id, status }) => ["services", "plcs"].includes(id) && status !== "stopped";
      let seconds = 0;
      for (; host.inspect().children?.some(isAhead); seconds++) await time.advance(1_000);
      await closed;
      const last = sql("SELECT plc, quality, max(id) FROM samples GROUP BY plc");
      assert.deepEqual(last.map(({ quality }) => quality), names.map(() => "bad"));
      return seconds;
    },
  });
}

Deno.test("services whose stop hangs cost one deadline together, and hold up no other", async () => {
  const tidy = {
    name: "tidy",
    start: ({ defer, tags }) => defer(() => tags.write("p0", "A", 7)),
  };
  await using at = await rig({ services: [tidy, ...hanging(8)] });
  assert.ok(await at.stop() <= 6);
  assert.equal(at.plc.get("MW0"), 7);
  assert.deepEqual(at.sql("SELECT outcome FROM plcWrites"), [{ outcome: "written" }]);
});

Deno.test("a service that asks for ever to stop leaves the recorders their time", async () => {
  await using at = await rig({ services: hanging(1, Infinity) });
  assert.ok(await at.stop() <= 11);
});

Deno.test("a stop does not wait for the services that a reload is stopping", async () => {
  await using at = await rig({ services: hanging(8, Infinity) });
  const reloaded = assert.rejects(at.host.reload({ ...at.settings, services: [] }), {
    code: "CLOSED",
  });
  await at.time.advance(100);
  assert.ok(await at.stop() <= 11);
  await reloaded;
});

Deno.test("a PLC that is frozen in mid-write has the time that the services did not use", async () => {
  await using at = await rig({ timeout: "15s" });
  at.plc.freeze();
  const write = assert.rejects(at.host.tags.write("p0", "A", 1), { code: "OUTCOME_UNKNOWN" });
  await at.stop();
  await write;
  assert.deepEqual(at.sql("SELECT outcome FROM plcWrites"), [{ outcome: "OUTCOME_UNKNOWN" }]);
});

Deno.test("PLCs that outlast the stop still get their bad rows", async () => {
  await using at = await rig({ plcCount: 3, timeout: "60s" });
  at.plc.freeze();
  const writes = Promise.allSettled(at.names.map((name) => at.host.tags.write(name, "A", 1)));
  assert.ok(await at.stop() <= 18);
  await Promise.all([writes, at.time.advance(60_000)]);
});
