import { assert } from "../support/assert.ts";
import { eventually } from "../support/world.ts";
import { SPOOL_LIMIT } from "./gateway_process.ts";
import { STEADY } from "./plant.ts";

/** Longer than the longest backoff, which is a service's 30 s. */
const PATIENCE = 60_000;

const nodesOf = (node) => [node, ...(node.children ?? []).flatMap(nodesOf)];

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
      assert.deepEqual([steady.value, steady.unit], [STEADY, `edit ${gateway.edits[name]}`]);
    }
    const nodes = nodesOf(await operator.get("/system/actors"));
    const ailing = nodes.filter(({ status, problem }) => status !== "running" || problem);
    assert.deepEqual(ailing, []);
    const { counters } = nodes.find(({ id }) => id === "plant.samples");
    assert.equal(counters.spoolLimit, (SPOOL_LIMIT + gateway.edits.spool) * 1e6);
    assert.ok((await operator.get("/fragile/updates")).updates > 0, "the service hears no tags");
    const [[latest]] = await scratch.sql("SELECT time FROM samples ORDER BY id DESC LIMIT 1");
    assert.ok(new Date(latest) > healed, "PostgreSQL has not caught up");
    for (const [name] of counts) assert.equal(await operator.write(name), "written");
  }, PATIENCE);
  return healed.getTime();
}
