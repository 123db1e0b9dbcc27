import { deleteExpired } from "../../src/database/expiry.ts";
import { settingsOf } from "../../src/database/options.ts";
import { appendRecords, samplesModel } from "../../src/database/records.ts";
import { Store } from "../../src/database/store.ts";
import { assert } from "../support/assert.ts";
import { contract } from "../support/databases.ts";

const NOW = Date.UTC(2026, 0, 2);
const KEEP = 86_400_000;

/** A row whose time is `offset` milliseconds from the cut. */
const row = (plc, tag, offset, value) => {
  return ["g", plc, tag, new Date(NOW - KEEP + offset), "good", value, null];
};

const ROWS = [
  // Its successor comes two steps later.
  row("p", "RARE", -9_000, 1),
  row("q", "RARE", -9_000, 2),
  // Many share a time, also across the end of a step.
  ...Array.from({ length: 4_500 }, (_, n) => row("p", "BUSY", -5_000 + (n >> 8), 100 + n)),
  row("p", "RARE", -1, 3),
  row("p", "RARE", 1, 4),
  row("p", "EDGE", -1, 5),
  row("p", "EDGE", 0, 6),
  row("p", "EDGE", 0, 7),
];

/** The values that are left after retention. */
async function survivors(db, { options }, sparesLast) {
  await using store = await Store.open(settingsOf(options));
  await appendRecords(store, samplesModel("samples"), { items: ROWS }, assert.fail);
  const expiry = { table: "samples", gateway: "g", keepOf: () => KEEP, keeps: [KEEP], sparesLast };
  const { now } = Date;
  Date.now = () => NOW;
  const counts = await Array.fromAsync(deleteExpired(store, expiry)).finally(() => Date.now = now);
  const left = await db.getTableData("samples", { order: "value" });
  assert.equal(counts.reduce((sum, count) => sum + count), ROWS.length - left.length);
  return left.map(({ value }) => value);
}

contract("retention", {
  async "deletes all that is older than the cut"(db, scratch) {
    assert.deepEqual(await survivors(db, scratch, false), [4, 6, 7]);
  },
  async "can spare the row that gives each tag's value at the cut"(db, scratch) {
    assert.deepEqual(await survivors(db, scratch, true), [2, 3, 4, 6, 7, 4_599]);
  },
});
