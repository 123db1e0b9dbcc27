import { SiemensS7 } from "../../src/s7/mod.ts";
import { S7Simulator } from "../../src/testing/mod.ts";
import { assert } from "../support/assert.ts";
import { runScript } from "../support/process.ts";
import { startRelay } from "../support/relay.ts";
import { eventually, freePort } from "../support/world.ts";

const host = "127.0.0.1";

async function rig(options = {}) {
  const plc = new S7Simulator({ blocks: { 1: 100 } });
  const { port } = await plc.start();
  const relay = await startRelay(port);
  const s7 = new SiemensS7();
  await s7.connect({ host, port: relay.port, ...options });
  const close = () =>
    s7.close().then(() => Promise.all([relay[Symbol.asyncDispose](), plc.close()]));
  return { plc, port, relay, s7, [Symbol.asyncDispose]: close };
}

Deno.test("aliases and addresses are read by name, and a bad item has its reason", async () => {
  await using at = await rig({ encoding: "windows-1251" });
  const { s7, plc } = at;
  const dictionary = { SPEED: { address: "%DB1.DBD4", type: "Real" }, "NAME (A)": "DB1,C20.2" };
  plc.set("DB1,REAL4", 1499.98);
  s7.setAddressDictionary(dictionary);
  s7.addItems(["SPEED", "NAME (A)", "DB2,INT0", "SPEED"]);
  await s7.writeItems("NAME (A)", "Ж");
  assert.equal(plc.get("DB1,B20"), 0xc6);
  assert.deepEqual(await s7.readAllItems(), { SPEED: 1499.98, "NAME (A)": "Ж", "DB2,INT0": null });
  assert.match(s7.getItemError("DB2,INT0"), /does not exist/);
  assert.equal(s7.getItemError("SPEED"), undefined);
  assert.throws(() => s7.addItems(["M0.0", "SPED"]), /Did you mean SPEED/);
  assert.throws(() => s7.setAddressDictionary({ X: "M10" }), /X: "M10"/);
  s7.removeItems("SPEED");
  assert.deepEqual([s7.showAllItems(), s7.showAddressDictionary()], [
    ["NAME (A)", "DB2,INT0"],
    dictionary,
  ]);
  s7.setAddressDictionary({});
  assert.deepEqual(await s7.readAllItems(), {});
});

Deno.test("a bad address, a bad value or unequal lists send nothing", async () => {
  await using at = await rig();
  await at.s7.writeItems("DB1,INT0", 5);
  at.plc.set("DB1,INT0", 0);
  for (
    const [items, values, code] of [
      [["DB1,INT0", "foo"], [1, 2], "INVALID_ADDRESS"],
      [["DB1,INT0", "DB1,INT2"], [1], "INVALID_VALUE"],
      [["DB1,INT0", "DB1,INT2"], [1, "abc"], "INVALID_VALUE"],
      [["DB1,INT0", "E0.0"], [1, true], "READ_ONLY"],
    ]
  ) await assert.rejects(at.s7.writeItems(items, values), { code });
  assert.equal(at.plc.get("DB1,INT0"), 0);
});

Deno.test("overlapping calls settle in order, and a new dictionary redirects none", async () => {
  await using at = await rig();
  at.s7.setAddressDictionary({ A: "DB1,INT0" });
  at.s7.addItems("A");
  const calls = [1, 2, 3].flatMap((value) => [at.s7.writeItems("A", value), at.s7.readAllItems()]);
  at.s7.setAddressDictionary({ A: "DB1,INT2" });
  assert.deepEqual((await Promise.all(calls)).filter(Boolean), [{ A: 1 }, { A: 2 }, { A: 3 }]);
  assert.deepEqual(at.plc.get("DB1,INT0.2"), [3, 0]);
});

Deno.test("a subscriber hears the first value, changes, an outage and a disconnect", async () => {
  await using at = await rig();
  const [heard, late] = [[], []];
  at.s7.subscribe("MW0", () => Promise.reject(new Error("a faulty listener")));
  at.s7.subscribe("MW0", ({ value }) => heard.push(value), { poll: 10 });
  await eventually(() => assert.deepEqual(heard, [0]));
  const end = at.s7.subscribe("MW0", ({ value }) => late.push(value));
  await eventually(() => assert.deepEqual(late, [0]));
  end();
  at.plc.set("MW0", 7);
  await eventually(() => assert.deepEqual(heard, [0, 7]));
  await at.relay.cut();
  await eventually(() => assert.equal(heard[2], null));
  await at.s7.connect({ host, port: at.port });
  await eventually(() => assert.equal(heard.at(-1), 7));
  await at.s7.disconnect();
  assert.deepEqual([heard.at(-1), late, at.s7.getStatus()], [null, [0], "disconnected"]);
});

Deno.test("an absent or frozen PLC, or a wrong option, fails the connect", async () => {
  await using at = await rig();
  const { s7, relay } = at;
  assert.equal(s7.getStatus(), "connected");
  await assert.rejects(s7.connect({ host, port: relay.port, slot: 32 }), /slot must be/);
  await assert.rejects(s7.connect({ host, port: freePort() }), { code: "NOT_CONNECTED" });
  relay.onReply = () => [];
  const frozen = s7.connect({ host, port: relay.port, timeout: 50 });
  assert.equal(s7.getStatus(), "connecting");
  await assert.rejects(frozen, /did not answer/);
  await assert.rejects(s7.readAllItems(), { code: "NOT_CONNECTED" });
});

Deno.test("a PLC that freezes while idle stops looking connected", async () => {
  await using at = await rig({ timeout: 1000 });
  at.relay.onReply = () => [];
  await eventually(() => assert.equal(at.s7.getStatus(), "connecting"), 20_000);
});

Deno.test("the example runs", async () => {
  await using example = runScript("examples/s7_library.ts", []);
  const { code, output } = await example.ended;
  assert.match(output, /MOTOR_SPEED: 1499.98[^]*does not exist[^]*The conveyor is running/);
  assert.equal(code, 0);
});
