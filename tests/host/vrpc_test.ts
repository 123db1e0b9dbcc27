import { startHost } from "../../src/mod.ts";
import { LogixSimulator, S7Simulator } from "../../src/testing/mod.ts";
import { VrpcClient } from "../../src/vrpc/mod.ts";
import { assert } from "../support/assert.ts";
import { brokerTest, startMosquitto } from "../support/mosquitto.ts";
import { eventually, freePort, tempFolder } from "../support/world.ts";

/** A loopback address that is not that of the gateway's own PLCs. */
const ELSEWHERE = "127.0.0.2";

async function rig(vrpc = {}, more = {}, moreTags = {}) {
  const stack = new AsyncDisposableStack();
  const data = stack.use(tempFolder()).path;
  const broker = stack.use(await startMosquitto());
  const s7 = stack.use(new S7Simulator());
  const logix = stack.use(new LogixSimulator({ tags: { Speed: "DINT", Secret: "DINT" } }));
  const [s7At, logixAt] = [await s7.start(), await logix.start()];
  const host = stack.use(
    await startHost({
      name: "line1",
      data,
      plcs: {
        press: {
          driver: "s7",
          ...s7At,
          poll: "10ms",
          tags: {
            SPEED: "MW0",
            SETPOINT: { address: "MW2", writable: true, max: 100 },
            ...moreTags,
          },
        },
        filler: {
          driver: "logix",
          ...logixAt,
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
  return Object.assign(stack, { s7, s7At, logix, logixAt, host, client, audit });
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

brokerTest("an address stands for a tag only if that leaves no doubt about the value", async () => {
  await using at = await rig({}, {}, {
    PERCENT: { address: "MW4", writable: true, scale: 0.1 },
    OPEN: { address: "MW0", writable: true },
  });
  const press = await at.client.getInstance("press");
  await assert.rejects(press.writeItems("MW4", 5), /a scaled tag/);
  await assert.rejects(press.addItems("MW4"), /a scaled tag/);
  await assert.rejects(press.writeItems("MW0", 5), /several tags/);
  assert.deepEqual([at.s7.get("MW4"), at.s7.get("MW0")], [0, 0]);
  assert.deepEqual(await at.audit(2), [
    "press MW4 5 INVALID_ADDRESS",
    "press MW0 5 INVALID_ADDRESS",
  ]);
});

brokerTest("a malformed write is refused, and is one row of the audit", async () => {
  await using at = await rig({ connectors: [ELSEWHERE] });
  const many = Object.fromEntries(Array.from({ length: 1_001 }, (_, index) => [`T${index}`, 0]));
  const logixes = [
    await at.client.getInstance("filler"),
    await at.client.create({ className: "AllenBradley", instance: "a", args: [ELSEWHERE] }),
  ];
  for (const logix of logixes) {
    for (const group of [5, null, [1], "text"]) {
      await assert.rejects(logix.writeTagGroup(group), /an object of tag names/);
    }
    await assert.rejects(logix.writeTagGroup(many), /at most 1000/);
  }
  const press = await at.client.getInstance("press");
  await assert.rejects(press.writeItems(["SETPOINT"], [1, 2]), /as many values/);
  await assert.rejects(press.writeItems(7, 1), /not the name of a tag/);
  assert.equal((await at.audit(12)).at(-1), "press 7 1 UNKNOWN_TAG");
});

brokerTest("a subscription by address does not silence one by name", async () => {
  await using at = await rig();
  const filler = await at.client.getInstance("filler");
  const heard = [];
  await filler.vrpcOn("onData", ({ tagName, value }) => value > 0 && heard.push(tagName + value));
  await filler.subscribe(["SPEED", "Speed"]);
  await filler.writeTag("SPEED", 1);
  await filler.unsubscribe("Speed");
  await filler.writeTag("SPEED", 2);
  await eventually(() => assert.deepEqual(heard, ["SPEED1", "Speed1", "SPEED2"]));
});

brokerTest("a connector reaches only listed hosts, and the audit says where it wrote", async () => {
  await using at = await rig({ connectors: [ELSEWHERE, "127.0.0.3"] });
  await using other = new S7Simulator();
  const endpoint = await other.start({ host: ELSEWHERE });
  const mine = await at.client.create({ className: "SiemensS7", instance: "mine" });
  await assert.rejects(mine.connect(at.s7At), /allows no connector to "127.0.0.1"/);
  await mine.connect(endpoint);
  await mine.setAddressDictionary({ LAMP: "MW2" });
  await mine.writeItems(["MW0", "LAMP"], [5, 6]);
  await assert.rejects(mine.connect({ host: "127.0.0.3", rack: 99 }), /rack/);
  await assert.rejects(mine.writeItems("MW0", 7), /connect first/);
  assert.equal(other.get("MW0"), 5);
  assert.deepEqual(await at.audit(3), [
    "127.0.0.2 MW0 5 written",
    "127.0.0.2 MW2 (LAMP) 6 written",
    "127.0.0.3 MW0 7 NOT_CONNECTED",
  ]);
  await mine.connect(endpoint);
  await at.client.delete("mine");
  await eventually(() => assert.equal(other.connections, 0));
  await assert.rejects(
    at.client.create({ className: "AllenBradley", instance: "a", args: ["127.0.0.1"] }),
    /allows no connector/,
  );
});

brokerTest("a connector does not reach the gateway's own hosts by another name", async () => {
  await using at = await rig({ connectors: ["localhost"] });
  const create = (className, ...args) => at.client.create({ className, instance: className, args });
  const [host, own] = ["localhost", /the gateway itself uses/];
  await assert.rejects((await create("SiemensS7")).connect({ host, port: at.s7At.port }), own);
  await assert.rejects((await create("AllenBradley", host, at.logixAt)).connect(), own);
  const database = await create("Database", `mysql://me@${host}:${freePort()}/plant`);
  await assert.rejects(database.getAllTables(), own);
});

brokerTest(
  "a database connector gets no file, no other host and no borrowed password",
  async () => {
    await using at = await rig({ connectors: [ELSEWHERE] });
    using folder = tempFolder();
    const [storage, port] = [`${folder.path}/new.db`, freePort()];
    for (
      const [options, reason] of [
        [`sqlite:${storage}`, /cannot open a file/],
        [{ host: ELSEWHERE, storage }, /cannot open a file/],
        [{ host: ELSEWHERE, url: `sqlite:${storage}` }, /cannot open a file/],
        [{ url: `mysql://me@127.0.0.1:${port}/plant` }, /allows no connector/],
        [
          { url: `mysql://me@${ELSEWHERE}:${port}/plant`, host: "127.0.0.1" },
          /allows no connector/,
        ],
        [`postgres://me:x@${ELSEWHERE}:${port}/plant?host=127.0.0.1`, /no parameter/],
        [`postgres://me@${ELSEWHERE}:${port}/plant`, /must give a password/],
      ]
    ) {
      const creating = at.client.create({ className: "Database", instance: "d", args: [options] });
      await assert.rejects(creating, reason);
    }
    assert.deepEqual([...Deno.readDirSync(folder.path)], []);
    const args = [`postgres://me:x@${ELSEWHERE}:${port}/plant`];
    const database = await at.client.create({ className: "Database", instance: "d", args });
    assert.equal(await database.isConnected(), false);
  },
);
