// One of two processes that define, upsert and patch the same rows at once.
import { Database } from "../../src/database/mod.ts";

const [options, me, rounds] = JSON.parse(Deno.args[0]);
await using db = await Database.create(options);
await db.defineTable("counts", { name: "string", seen: "json" }, { auditLog: true });
await db.addRow("ready", {});
while ((await db.getTableData("ready")).length < 2) { /* Both start together. */ }
for (let round = 0; round < rounds; round++) {
  const { id } = await db.upsertRow("counts", {}, { name: `n${round}` });
  await db.patchRow("counts", { id, seen: { [me]: true } });
}
