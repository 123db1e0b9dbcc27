import { DataFolder } from "../../src/host/data_folder.ts";
import { assert } from "../support/assert.ts";
import { tempFolder } from "../support/world.ts";

Deno.test("a gateway died after its last sign of life, also if the clock has been set back", async () => {
  for (const alive of [Date.now() - 3_600_000, Date.now() + 3_600_000]) {
    using folder = tempFolder();
    folder.file("gantry.lock", JSON.stringify({ version: 1, pid: 1, alive }));
    await using taken = await DataFolder.take(folder.path);
    assert.equal(taken.diedAt, alive + 6_000);
  }
});
