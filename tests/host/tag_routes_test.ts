import { TagHub } from "../../src/host/tag_hub.ts";
import { serveTags } from "../../src/host/tag_routes.ts";
import { Client, Server } from "../../src/vsoa/mod.ts";
import { assert } from "../support/assert.ts";
import { eventually } from "../support/world.ts";

Deno.test("a value that outgrows a packet is bad for clients, and silences no other tag", async () => {
  const hub = new TagHub();
  hub.declare("p", [{ name: "big" }, { name: "small" }]);
  hub.sessions.set("p", { write: () => Promise.resolve() });
  await using server = new Server();
  serveTags(server, hub, { mayRead: () => true });
  await server.start({ addr: "127.0.0.1", port: 0 });
  await using client = new Client();
  await client.connect({ addr: "127.0.0.1", port: server.address().port });
  const heard = [];
  client.on("message", (url, { param }) => heard.push(`${url} ${param.quality}`));
  await client.subscribe("/tags/");

  const good = { plc: "p", quality: "good", time: 0 };
  hub.publish([
    { ...good, tag: "big", value: new Array(50_000).fill(1234.5) },
    { ...good, tag: "small", value: 1 },
  ]);
  await eventually(() => assert.deepEqual(heard, ["/tags/p/big bad", "/tags/p/small good"]), 5000);

  const ask = async (url, method, param) =>
    (await client.fetch(url, { method }, { param })).payload.param;
  const sample = await ask("/tags/p/big", "GET");
  assert.deepEqual([sample.value, sample.quality], [null, "bad"]);
  assert.match(sample.error, /more than a packet holds/);
  assert.deepEqual(await ask("/tags/p/big", "SET", { value: [] }), sample);
  const { tags } = await ask("/tags", "GET");
  assert.deepEqual([tags["/tags/p/big"], tags["/tags/p/small"].value], [sample, 1]);
});
