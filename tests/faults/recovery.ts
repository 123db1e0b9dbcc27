import { assert } from "../support/assert.ts";
import { eventually } from "../support/world.ts";
import { SPOOL_LIMIT } from "./gateway_process.ts";
import { STEADY } from "./plant.ts";

/** Longer than the longest backoff, which is a service's 30 s. */
const PATIENCE = 60_000;

const nodesOf = (node) => [node, ...(node.children ?? []).flatMap(nodesOf)];

async function checkSettings({ edits, plcs }, operator) {
  for (const name of Object.keys(plcs)) {
    const { unit } = await operator.get(`/tags/${name}/STEADY`);
    assert.equal(unit, `edit ${edits[name]}`, `${name} is not as the last good file has it`);
  }
  const { counters } = await operator.get("/system/actors/recorders/plant.samples");
  const limit = (SPOOL_LIMIT + edits.spool) * 1e6;
  assert.equal(counters.spoolLimit, limit, "the spool is not as the last good file has it");
}

/** Waits until the gateway runs on the last good file that it was given. */
export function awaitSettings({ gateway, operator }) {
  return eventually(() => checkSettings(gateway, operator), PATIENCE);
}

/**
 * Waits until all of the gateway works again, on the last good file, and throws if it does not. It
 * resolves to a time up to which the spool has been delivered.
 */
export async function awaitRecovery({ plcs, gateway, operator, scratch }) {
  const healed = new Date();
  const counts = Object.entries(plcs).map(([name, { count }]) => [name, count]);
  await eventually(async () => {
    for (const [name, count] of counts) {
      const [counter, steady] = ["COUNT", "STEADY"].map((tag) =>
        operator.shown.get(`/tags/${name}/${tag}`)
      );
      assert.ok(counter?.value > count, `${name}/COUNT is ${JSON.stringify(counter)}`);
      assert.equal(steady.value, STEADY);
    }
    const nodes = nodesOf(await operator.get("/system/actors"));
    for (const { id, status, problem } of nodes) {
      assert.ok(status === "running" && !problem, `${id} is ${status}: ${problem ?? "no problem"}`);
    }
    await checkSettings(gateway, operator);
    assert.ok((await operator.get("/fragile/updates")).updates > 0, "the service hears no tags");
    const [[latest]] = await scratch.sql("SELECT time FROM samples ORDER BY id DESC LIMIT 1");
    assert.ok(new Date(latest) > healed, "PostgreSQL has not caught up");
    for (const [name] of counts) assert.equal(await operator.write(name), "written");
  }, PATIENCE);
  return healed.getTime();
}
