import { assert } from "../support/assert.ts";
import { testOn } from "../support/databases.ts";
import { runCampaign } from "./campaign.ts";

testOn.postgres("a gateway keeps its promises through one round of every fault", async () => {
  const { writes, shown, rows, kills } = await runCampaign({ seed: 1 });
  const seen = [writes.written, shown.good, shown.bad, rows.SQLite, rows.PostgreSQL, kills];
  assert.ok(seen.every((count) => count > 0), `the oracles had too little to judge: ${seen}`);
});
