import { loadEngine } from "../../src/database/engines/engine.ts";
import { Database } from "../../src/database/mod.ts";
import { settingsOf } from "../../src/database/options.ts";
import { raw } from "../../src/database/sql.ts";
import { assert } from "../support/assert.ts";
import { scratchDatabase, testOn } from "../support/databases.ts";
import { startRelay } from "../support/relay.ts";
import { eventually, freePort } from "../support/world.ts";

const UNAVAILABLE = {
  code: "UNAVAILABLE",
  message: /^(postgres|mysql):\/\/127\.0\.0\.1:\d+\/\w+: \w/,
};
const many = (length) => Array.from({ length }, (_, n) => ({ n, note: "x".repeat(200) }));
const pass = (chunk) => [chunk];

/** From the first request that matches, nothing more reaches the server. Resolves then. */
function freezeAt(relay, pattern) {
  const { promise, resolve } = Promise.withResolvers();
  relay.onRequest = (chunk) => {
    if (!pattern.test(chunk.toString("latin1"))) return [chunk];
    relay.onRequest = () => [];
    return (resolve(), []);
  };
  return promise;
}

async function cutAt(relay, pattern) {
  await freezeAt(relay, pattern);
  await relay.cut();
  relay.onRequest = pass;
}

// Each case has one place in the pool, so that a lost place or a soiled connection fails the next call.
const CASES = {
  async "cut while idle"({ db, relay }) {
    await relay.cut();
    await eventually(async () => assert.ok(await db.isConnected()));
  },
  async "cut in a query"({ db, relay }) {
    await Promise.all([cutAt(relay, /"note"/), assert.rejects(db.getTableData("t"), UNAVAILABLE)]);
  },
  async "cut in a bulk insert"({ db, relay }) {
    await Promise.all([
      cutAt(relay, /\b12345\t|,12345,|, 12345,/),
      assert.rejects(db.addRows("t", many(25_000)), UNAVAILABLE),
    ]);
  },
  async "cut in a transaction, whose work ignores it"({ db, relay }) {
    const work = async (transaction) => {
      await transaction.addRow("t", { n: 1 });
      await relay.cut();
      await assert.rejects(transaction.addRow("t", { n: 2 }), UNAVAILABLE);
      await assert.rejects(transaction.addRow("t", { n: 3 }), UNAVAILABLE);
    };
    await assert.rejects(db.transaction(work), UNAVAILABLE);
  },
  async "cut before the commit arrives"({ db, relay }) {
    await Promise.all([
      cutAt(relay, /COMMIT\b/),
      assert.rejects(db.addRow("t", { n: 1 }), { code: "OUTCOME_UNKNOWN" }),
    ]);
  },
  async "cut before the commit's answer arrives, which is not tried again"({ db, relay }) {
    relay.onRequest = (chunk) => {
      if (/COMMIT\b/.test(chunk)) relay.onReply = () => (relay.cut(), []);
      return [chunk];
    };
    await assert.rejects(db.addRow("t", { n: 1 }), { code: "OUTCOME_UNKNOWN" });
    relay.onRequest = relay.onReply = pass;
    await eventually(async () => assert.equal((await db.getTableData("t")).length, 1));
    await db.clearTable("t");
  },
  async "cut in a stream"({ db, relay }) {
    await db.addRows("t", many(5_000));
    let bytes = 0;
    relay.onReply = (chunk) => (bytes += chunk.length) < 600_000 ? [chunk] : [];
    const rows = db.streamTableData("t");
    await rows.next();
    await relay.cut();
    await assert.rejects(Array.fromAsync(rows), UNAVAILABLE);
    relay.onReply = pass;
    await db.clearTable("t");
  },
  async "a stream that is left early"({ db }) {
    await db.addRows("t", many(2_500));
    for await (const _ of db.streamTableData("t")) break;
    await db.clearTable("t");
  },
  async "frozen in a query, a bulk insert, a commit and a login"({ open }) {
    const calls = [
      [/"note"/, (db) => db.getTableData("t"), "UNAVAILABLE"],
      [/xxxxx/, (db) => db.addRows("t", many(100)), "UNAVAILABLE"],
      [/COMMIT\b/, (db) => db.addRow("t", { n: 1 }), "OUTCOME_UNKNOWN"],
    ];
    await Promise.all(calls.map(async ([pattern, call, code]) => {
      await using link = await open(1_500);
      const { db, relay } = link;
      freezeAt(relay, pattern);
      await assert.rejects(call(db), { code, message: /no answer within 1500 ms/ });
      assert.equal(await db.isConnected(), false);
      relay.onRequest = pass;
      assert.ok(await db.isConnected());
      assert.equal(relay.connections, 3);
    }));
  },
  async "closing waits neither for a frozen server nor for each queued write"({ open, db, relay }) {
    await using link = await open(1_000);
    const frozen = freezeAt(link.relay, /./);
    const writes = Promise.allSettled(
      many(500).map((row) => link.db.upsertRow("t", { id: "a", ...row })),
    );
    await frozen;
    await link.db.close();
    assert.deepEqual(new Set((await writes).map(({ status }) => status)), new Set(["rejected"]));
    freezeAt(relay, /./);
    await db.close();
    return "closed";
  },
};

for (const dialect of ["postgres", "mysql"]) {
  testOn[dialect](
    `${dialect}: an outage gives a clear error, and the next call works`,
    async (context) => {
      await using scratch = await scratchDatabase(dialect);
      const open = async (timeout) => {
        await using stack = new AsyncDisposableStack();
        const relay = stack.use(await startRelay(scratch.options.port));
        const options = { ...scratch.options, port: relay.port, poolSize: 1, timeout };
        const db = stack.use(await Database.create(options));
        return Object.assign(stack.move(), { db, relay });
      };
      for (const [name, run] of Object.entries(CASES)) {
        await context.step(name, async () => {
          await using link = await open(600_000);
          const { db, relay } = link;
          await db.defineTable("t", { n: "integer", note: "text" });
          await db.clearTable("t");
          if (await run({ db, relay, open }) === "closed") return;
          await db.addRow("t", { n: -1 });
          assert.deepEqual((await scratch.sql('SELECT "n" FROM "t"')).map(([n]) => Number(n)), [
            -1,
          ]);
        });
      }
    },
  );

  Deno.test(`${dialect}: create says that the server is absent`, async () => {
    await assert.rejects(Database.create(`${dialect}://gw@127.0.0.1:${freePort()}/plant`), {
      code: "UNAVAILABLE",
      message: /plant: the connection was refused$/,
    });
  });
}

for (const [dialect, test] of Object.entries(testOn)) {
  test(`${dialect}: an engine can be closed twice, and lends nothing afterwards`, async () => {
    await using scratch = await scratchDatabase(dialect);
    const engine = await loadEngine(settingsOf(scratch.options));
    const connection = await engine.lease("read");
    const late = assert.rejects(engine.lease("read"), { code: "CLOSED" });
    await Promise.all([engine.close(), engine.close(), late]);
    await assert.rejects(connection.query(raw("SELECT 1")), { code: "CLOSED" });
    await connection.release();
    await engine.close();
    await assert.rejects(engine.lease("write"), { code: "CLOSED" });
  });
}

Deno.test("sqlite: a slow query stalls neither the event loop nor a write", async () => {
  const engine = await loadEngine(settingsOf("sqlite::memory:"));
  const [reader, writer] = await Promise.all([engine.lease("read"), engine.lease("write")]);
  await writer.change(raw("CREATE TABLE t (n)"));
  let isDone = false;
  const slow = reader.query(raw(
    `WITH RECURSIVE c(n) AS (SELECT count(*) FROM t UNION ALL SELECT n + 1 FROM c WHERE n < 10000000) SELECT max(n) FROM c`,
  )).finally(() => isDone = true);
  await writer.change(raw("PRAGMA synchronous = OFF"));
  await writer.change(raw("INSERT INTO t VALUES (1)"));
  assert.deepEqual(await writer.query(raw("SELECT n FROM t")), [[1n]]);
  assert.equal(isDone, false);
  await slow;
  await engine.close();
});

Deno.test("sqlite: a write goes through while every reader is taken", async () => {
  await using db = await Database.create({ storage: ":memory:", timeout: 10_000 });
  await db.defineTable("t", { n: "integer", note: "text" });
  await db.addRows("t", many(2));
  const streams = Array.from({ length: 4 }, () => db.streamTableData("t"));
  for (const stream of streams) await stream.next();
  // After a change of schema, a write must read the catalog first.
  await db.defineTable("u", { n: "integer" });
  assert.equal((await db.addRow("t", { n: 7 })).n, 7);
  for (const stream of streams) await stream.return();
});
