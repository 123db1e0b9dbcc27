import { assert } from "../support/assert.ts";
import { peerTest, startPeer } from "../support/peer.ts";
import { gantry, inRepository } from "../support/process.ts";
import { eventually, freePort, sqliteRows, tempFolder } from "../support/world.ts";

peerTest(
  "gantry run carries Snap7's memory to the official client and to SQLite, through an outage",
  async () => {
    using folder = tempFolder();
    const plcPort = freePort();
    const memory = { DB1: 100, I: 8 };
    await using snap7 = startPeer("snap7_server");
    await snap7.start(plcPort, memory);

    const file = folder.file(
      "gateway.yaml",
      Deno.readTextFileSync(inRepository("examples/gateway.yaml")),
    );
    await using gateway = gantry(["run", file], {
      VSOA_PASSWORD: "s3cret",
      VSOA_PORT: "0",
      PLC_PORT: `${plcPort}`,
    });
    const [, port] = await gateway.prints(/Serving vsoa:\/\/127.0.0.1:(\d+)/);
    await gateway.prints(/press is connected/);

    await using client = startPeer("vsoa_client");
    await assert.rejects(client.connect(Number(port), { passwd: "guess" }), { status: 1 });
    assert.deepEqual(await client.connect(Number(port), { passwd: "s3cret" }), { name: "line1" });
    await client.subscribe("/tags/press/");
    const hears = (tag, value, quality) =>
      eventually(async () => {
        const { param } = (await client.messages()).findLast(({ url }) =>
          url === `/tags/press/${tag}`
        );
        assert.deepEqual([param.value, param.quality], [value, quality]);
        assert.match(param.time, /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/);
        return param;
      });

    await snap7.set("DB1", 4, "44bb7f5c");
    await hears("MOTOR_SPEED", 1499.98, "good");

    await assert.rejects(client.fetch("/tags/press/SETPOINT", "SET", { value: 1501 }), {
      status: 2,
    });
    await assert.rejects(client.fetch("/tags/press/MOTOR_SPEED", "SET", { value: 1 }), {
      status: 5,
    });
    assert.equal((await client.fetch("/tags/press/SETPOINT", "SET", { value: 1234 })).value, 1234);
    assert.equal(await snap7.get("DB1", 0, 8), "000004d244bb7f5c");

    await snap7.kill();
    for (const tag of ["MOTOR_SPEED", "E_STOP_PRESSED", "RECIPE", "SETPOINT"]) {
      assert.match((await hears(tag, null, "bad")).error, /127.0.0.1:\d+: /);
    }
    await assert.rejects(client.fetch("/tags/press/SETPOINT", "SET", { value: 7 }), {
      status: 128,
    });

    await using returned = startPeer("snap7_server");
    await returned.start(plcPort, memory);
    await hears("MOTOR_SPEED", 0, "good");
    assert.equal(await returned.get("DB1", 2, 2), "0000", "the refused write was not replayed");
    const press = await client.fetch("/system/actors/plcs/press", "GET");
    assert.deepEqual([press.restarts, press.counters.reconnects], [0, 1]);

    const { code, output } = await gateway.stop("SIGTERM");
    assert.equal(code, 0);
    assert.match(output, /127.0.0.1:\d+ wrote 1234 to \/tags\/press\/SETPOINT/);
    assert.doesNotMatch(output, /s3cret/);
    const sql =
      "SELECT value FROM samples WHERE gateway = 'line1' AND plc = 'press' AND tag = 'MOTOR_SPEED' ORDER BY id";
    assert.deepEqual(sqliteRows(folder.file("data/internal.db"), sql).map(({ value }) => value), [
      0,
      1499.98,
      null,
      0,
      null,
    ]);
  },
);
