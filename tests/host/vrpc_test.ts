import { startHost } from "../../src/mod.ts";
import { LogixSimulator, S7Simulator } from "../../src/testing/mod.ts";
import { VrpcClient } from "../../src/vrpc/mod.ts";
import { assert } from "../support/assert.ts";
import { brokerTest, startMosquitto } from "../support/mosquitto.ts";
import { eventually, tempFolder } from "../support/world.ts";

async function rig(vrpc = {}, more = {}) {
  const stack = new AsyncDisposableStack();
  const data = stack.use(tempFolder()).path;
  const broker = stack.use(await startMosquitto());
  const s7 = stack.use(new S7Simulator());
  const logix = stack.use(new LogixSimulator({ tags: { Speed: "DINT", Secret: "DINT" } }));
  const host = stack.use(
    await startHost({
      name: "line1",
      data,
      plcs: {
        press: {
          driver: "s7",
          ...await s7.start(),
          poll: "10ms",
          tags: { SPEED: "MW0", SETPOINT: { address: "MW2", writable: true, max: 100 } },
        },
        filler: {
          driver: "logix",
          ...await logix.start(),
          poll: "10ms",
          tags: { SPEED: { address: "Speed", writable: true } },
        },
      },
      databases: { internal: { expose: "write" }, hidden: {} },
      vrpc: { broker: broker.url, domain: "plant", ...vrpc },
      ...more,
    }),
  );
  const client = stack.use(new VrpcClient({ broker: broker.url, domain: "plant", agent: "line1" }));
  await client.connect();
  await eventually(() =>
    ["press", "filler"].forEach((plc) => assert.equal(host.tags.get(plc, "SPEED").quality, "good"))
  );
  const audit = (length) =>
    eventually(async () => {
      const rows = await host.databases.internal.getTableData("plcWrites");
      assert.equal(rows.length, length);
      assert.ok(rows.every(({ source }) => source.startsWith("vrpc plant/")));
      return rows.map(({ plc, tag, new: value, outcome }) => `${plc} ${tag} ${value} ${outcome}`);
    });
  return Object.assign(stack, { s7, logix, host, client, audit });
}

brokerTest(
  "the running PLCs are instances, under the gateway's write rules and audit",
  async () => {
    await using at = await rig();
    const press = await at.client.getInstance("press");
    await press.writeItems("SETPOINT", 40);
    await assert.rejects(press.writeItems(["SETPOINT", "SPEED"], [1, 1]), /SPEED is read-only/);
    await assert.rejects(press.writeItems("MW2", 101), /at most 100/);
    await assert.rejects(press.writeItems("MW8", 1), /there is no tag/);
    assert.deepEqual([await press.readAllItems(), await press.getStatus()], [{
      SPEED: 0,
      SETPOINT: 40,
    }, "connected"]);
    await assert.rejects(press.disconnect(), /belongs to the gateway/);
    await at.client.delete("press").catch(() => {});
    assert.deepEqual(await press.showAddressDictionary(), { SPEED: "MW0", SETPOINT: "MW2" });

    const filler = await at.client.getInstance("filler");
    const heard = [];
    await filler.vrpcOn("onData", ({ value }) => heard.push(value));
    await filler.subscribe("SPEED");
    await filler.writeTag("SPEED", 7);
    assert.deepEqual(await filler.readTag("Speed"), { value: 7, type: "DINT" });
    await assert.rejects(filler.readTag("Secret"), /there is no tag/);
    assert.deepEqual((await filler.getDiscoveredTags()).map(({ name }) => name), ["Speed"]);
    await eventually(() => assert.deepEqual(heard, [0, 7]));
    assert.deepEqual(await at.audit(6), [
      "press SETPOINT 40 written",
      "press SETPOINT 1 READ_ONLY",
      "press SPEED 1 READ_ONLY",
      "press SETPOINT 101 INVALID_VALUE",
      "press MW8 1 UNKNOWN_TAG",
      "filler SPEED 7 written",
    ]);
  },
);

brokerTest("only exposed databases are instances, and no connector can be made", async () => {
  await using at = await rig({ user: "cloud" });
  await at.host.databases.internal.defineTable("orders", { owner: "string" }, { auditLog: true });
  const db = await at.client.getInstance("internal");
  assert.equal((await db.addRow("orders", { owner: "$USER" }, { actorId: "boss" })).owner, "cloud");
  assert.equal((await db.getAuditLog("orders"))[0].actorId, "cloud");
  await assert.rejects(db.reset(), /never offered/);
  assert.deepEqual(await at.client.getAvailableInstances({ className: "Database" }), ["internal"]);
  await assert.rejects(at.client.create({ className: "SiemensS7", instance: "mine" }), /SiemensS7/);
});

brokerTest("beside users, callers write nothing unless the file says what", async () => {
  await using at = await rig({}, { users: { operator: { password: "x" } } });
  await assert.rejects(
    (await at.client.getInstance("press")).writeItems("SETPOINT", 1),
    /may not write/,
  );
  await assert.rejects(
    (await at.client.getInstance("internal")).addRow("orders", {}),
    /may not call addRow/,
  );
  assert.deepEqual([await at.audit(1), at.s7.get("MW2")], [["press SETPOINT 1 FORBIDDEN"], 0]);
});

brokerTest(
  "a connector reaches only the hosts that the file lists, and its writes are audited",
  async () => {
    await using at = await rig({ connectors: ["localhost"] });
    await using other = new S7Simulator();
    const { port } = await other.start();
    const mine = await at.client.create({ className: "SiemensS7", instance: "mine" });
    await assert.rejects(
      mine.connect({ host: "127.0.0.1", port }),
      /allows no connector to "127.0.0.1"/,
    );
    await mine.connect({ host: "localhost", port });
    await mine.writeItems("MW0", 5);
    assert.deepEqual([other.get("MW0"), await at.audit(1)], [5, ["localhost MW0 5 written"]]);
    await at.client.delete("mine");
    await eventually(() => assert.equal(other.connections, 0));
    await assert.rejects(
      at.client.create({ className: "AllenBradley", instance: "a", args: ["127.0.0.1"] }),
      /allows no connector/,
    );
    await assert.rejects(
      at.client.create({ className: "Database", instance: "d", args: ["sqlite::memory:"] }),
      /allows no connector to "a file"/,
    );
  },
);
