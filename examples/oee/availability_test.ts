// The whole gateway, its PLC and a client, for an hour: with no sockets and no waiting.
import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { startHost } from "@gantry/host";
import { fakeTime, memoryNetwork, S7Simulator } from "@gantry/host/testing";
import { Client } from "@gantry/host/vsoa";

Deno.test("an hour of outages counts as unknown, and never as running", async () => {
  using time = fakeTime();
  using network = memoryNetwork();
  await using plc = new S7Simulator();
  const cable = await plc.start({ port: 10102 });
  plc.set("M0.0", true);
  await using cleanUp = new AsyncDisposableStack();
  const data = cleanUp.adopt(
    Deno.makeTempDirSync(),
    (folder) => Deno.remove(folder, { recursive: true }),
  );
  cleanUp.use(await startHost(fileURLToPath(new URL("gateway.yaml", import.meta.url)), { data }));

  for (let outage = 0; outage < 6; outage++) {
    await time.advance(10_000);
    network.cut(cable);
    await time.advance(590_000);
    network.restore(cable);
  }

  await using client = new Client();
  await client.connect("vsoa://127.0.0.1:3001");
  const { payload } = await client.fetch("/availability");
  const { seconds, availability } = payload.param as {
    seconds: Record<string, number>;
    availability: number;
  };
  assert.equal(availability, 1);
  assert.equal(seconds.running + seconds.unknown, 3600);
  assert.ok(seconds.running >= 30 && seconds.running <= 60, "it reconnects within 5 s each time");
});
