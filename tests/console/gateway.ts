import { startHost } from "../../src/mod.ts";
import { S7Simulator } from "../../src/testing/mod.ts";
import { assert } from "../support/assert.ts";
import { eventually, tempFolder } from "../support/world.ts";

const TAGS = {
  SPEED: { address: "DB1,REAL0", unit: "rpm" },
  SETPOINT: { address: "DB1,INT4", writable: true, min: 0, max: 1500 },
  RECIPE: "DB1,S10.60",
};

/** A gateway with a console, whose simulated PLC has been read once. */
export async function gatewayWithConsole(more = {}, tags = TAGS) {
  const stack = new AsyncDisposableStack();
  const plc = stack.use(new S7Simulator({ blocks: { 1: 40_000 } }));
  const endpoint = await plc.start();
  const settings = {
    name: "line1",
    data: stack.use(tempFolder()).path,
    plcs: { press: { driver: "s7", ...endpoint, poll: "50ms", tags } },
    record: [{ tags: "/tags/" }],
    ...more,
    console: { listen: "127.0.0.1:0", ...more.console },
  };
  const host = stack.use(await startHost(settings));
  await eventually(() =>
    assert.equal(host.tags.get("press", Object.keys(tags)[0]).quality, "good")
  );
  return Object.assign(stack, { plc, endpoint, host, settings, url: host.consoleUrl });
}
