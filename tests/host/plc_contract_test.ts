// What every driver owes the gateway, on real sockets.
import process from "node:process";
import { PlcSession } from "../../actors/plc/session.ts";
import { loadDriver } from "../../src/host/drivers.ts";
import { startHost } from "../../src/mod.ts";
import { fakeTime, LogixSimulator, S7Simulator } from "../../src/testing/mod.ts";
import { assert } from "../support/assert.ts";
import { eventually, freePort, tempFolder } from "../support/world.ts";

const FAMILIES = {
  s7: {
    simulator: () => new S7Simulator({ blocks: { 1: 8 } }),
    addresses: { COUNT: "DB1,DINT0", SETPOINT: "DB1,INT4", MISSING: "DB9,INT0" },
  },
  logix: {
    simulator: () => new LogixSimulator({ tags: { Count: "DINT", Setpoint: "INT" } }),
    addresses: { COUNT: "Count", SETPOINT: "Setpoint", MISSING: "Nowhere" },
  },
};

for (const [driver, { simulator, addresses }] of Object.entries(FAMILIES)) {
  const test = (name, fn) => Deno.test(`${driver}: ${name}`, fn);

  const rig = async ({ present = true, timeout = "10s" } = {}) => {
    const stack = new AsyncDisposableStack();
    const plc = stack.use(simulator());
    const port = freePort();
    plc.set(addresses.COUNT, 123_456);
    if (present) await plc.start({ port });
    const tags = {
      MISSING: addresses.MISSING,
      COUNT: addresses.COUNT,
      SETPOINT: { address: addresses.SETPOINT, writable: true, scale: 0.1, unit: "bar", max: 50 },
    };
    const host = stack.use(
      await startHost({
        data: stack.use(tempFolder()).path,
        plcs: { p: { driver, host: "127.0.0.1", port, poll: "10ms", timeout, tags } },
      }),
    );
    const shows = (tag, expected) =>
      eventually(() => {
        const { value, error } = host.tags.get("p", tag);
        if (expected instanceof RegExp) assert.match(value === null && error, expected);
        else assert.equal(value, expected);
      });
    if (present) await shows("COUNT", 123_456);
    return Object.assign(stack, {
      plc,
      port,
      host,
      shows,
      write: (value) => host.tags.write("p", "SETPOINT", value),
    });
  };

  test("a PLC that is absent at the start is picked up when it comes", async () => {
    await using at = await rig({ present: false });
    await at.shows("COUNT", /the connection was refused/);
    await assert.rejects(at.write(1), { code: "NOT_CONNECTED" });
    await at.plc.start({ port: at.port });
    await at.shows("COUNT", 123_456);
    assert.equal(at.plc.get(addresses.SETPOINT), 0);
  });

  test("a PLC that is killed turns bad, and good again with its new values", async () => {
    await using at = await rig();
    await at.plc.close();
    await at.shows("COUNT", /127.0.0.1/);
    at.plc.set(addresses.COUNT, 7);
    await at.plc.start();
    await at.shows("COUNT", 7);
  });

  test("a PLC that freezes turns bad, while polling and while connecting", async () => {
    await using at = await rig({ timeout: "400ms" });
    at.plc.freeze();
    await at.shows("COUNT", /did not answer within 400 ms/);
    for (const state of ["connecting", "backingOff"]) {
      await eventually(() =>
        assert.equal(at.host.inspect().children.at(-1).children[0].state, state)
      );
    }
    at.plc.heal();
    await at.shows("COUNT", 123_456);
  });

  test("replies that come a byte at a time give only right values", async () => {
    await using at = await rig();
    const seen = [];
    at.host.tags.watch((updates) =>
      seen.push(...updates.filter(({ tag }) => tag === "COUNT").map(({ value }) => value))
    );
    at.plc.split(1);
    at.plc.drop();
    at.plc.set(addresses.COUNT, 12_345);
    await at.shows("COUNT", 12_345);
    assert.deepEqual(seen.filter((value) => value !== null), [12_345]);
  });

  test("one missing tag is named, and the others keep flowing", async () => {
    await using at = await rig();
    await at.shows("MISSING", /DB9|Nowhere/);
    at.plc.set(addresses.COUNT, 8);
    await at.shows("COUNT", 8);
  });

  test("a scaled write is rounded to a whole raw number, and a wrong one is never sent", async () => {
    await using at = await rig();
    await at.write(12.34);
    for (const wrong of [50.1, "12", null, -4000]) {
      await assert.rejects(at.write(wrong), { code: "INVALID_VALUE" });
    }
    const { value, unit } = at.host.tags.get("p", "SETPOINT");
    assert.deepEqual([at.plc.get(addresses.SETPOINT), value, unit], [123, 12.3, "bar"]);
  });

  test("a write whose reply is lost has an unknown outcome, and is not made again", async () => {
    await using at = await rig();
    at.plc.delay(200);
    const outcome = assert.rejects(at.write(4), { code: "OUTCOME_UNKNOWN" });
    await eventually(() => assert.equal(at.plc.get(addresses.SETPOINT), 40));
    at.plc.drop();
    await outcome;
    at.plc.heal();
    at.plc.set(addresses.SETPOINT, 1);
    await at.shows("SETPOINT", 0.1);
  });

  test("1,000 reconnects leave no more timers, sockets or listeners than one", async () => {
    await using plc = simulator();
    const link = await loadDriver(
      { driver, ...await plc.start() },
      () => ({ address: addresses.COUNT }),
    );
    using time = fakeTime();
    const turn = () => new Promise((resolve) => setImmediate(resolve));
    const warnings = [];
    const warn = (warning) => warnings.push(warning);
    let changed = Promise.withResolvers();
    const change = () => (changed = Promise.withResolvers()).promise;
    const options = {
      name: "p",
      driver: link,
      tags: [{ name: "COUNT" }],
      poll: 1000,
      timeout: 60_000,
      publish() {},
    };
    await using session = new PlcSession(
      { ...options, linkChanged: () => changed.resolve() },
      assert.ifError,
    );
    const held = async () => {
      await turn();
      const listeners = process.eventNames().reduce(
        (sum, name) => sum + process.listenerCount(name),
        0,
      );
      return { timers: time.timers, sockets: plc.connections, listeners };
    };
    process.on("warning", warn);
    await changed.promise;
    const first = await held();
    for (let round = 0; round < 1000; round++) {
      plc.drop();
      await change();
      await Promise.all([change(), time.advance(250)]);
    }
    assert.deepEqual([await held(), warnings, session.report().counters.reconnects], [
      first,
      [],
      1000,
    ]);
    process.off("warning", warn);
  });
}
