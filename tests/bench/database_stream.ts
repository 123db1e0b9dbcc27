// The memory that streamTableData takes over a million rows, on each engine that is at hand.
//   deno task bench database_stream [dialect]
import { Database } from "../../src/database/mod.ts";
import { assert } from "../support/assert.ts";
import { availableDialects, scratchDatabase } from "../support/databases.ts";

const ROWS = 1_000_000;

for (const dialect of Deno.args.length > 0 ? Deno.args : availableDialects) {
  await using scratch = await scratchDatabase(dialect);
  await using db = await Database.create(scratch.options);
  await db.defineTable("seed", { n: "integer" });
  await db.addRows("seed", Array.from({ length: 1_000 }, (_, n) => ({ n })));
  await db.defineTable("big", { id: { type: "integer", primaryKey: true }, note: "text" });
  // Filled by the database, so that this process has never held the rows.
  await scratch.sql(`INSERT INTO big (id, note, "createdAt", "updatedAt")
    SELECT a.n * 1000 + b.n, a.id, a."createdAt", a."updatedAt" FROM seed a, seed b ORDER BY 1`);
  const [heap, resident] = [[], []];
  const start = performance.now();
  let count = 0;
  for await (const { id } of db.streamTableData("big")) {
    assert.equal(id, count);
    if (count++ % 111_111 !== 0) continue;
    globalThis.gc();
    const { heapUsed, rss } = Deno.memoryUsage();
    heap.push(Math.round(heapUsed / 2 ** 20));
    resident.push(Math.round(rss / 2 ** 20));
  }
  assert.equal(count, ROWS);
  const seconds = ((performance.now() - start) / 1000).toFixed(1);
  console.log(
    `${dialect}: ${seconds} s; MiB of heap ${heap.join(" ")}; resident ${resident.join(" ")}`,
  );
}
