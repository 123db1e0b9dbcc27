import { Client } from "../../src/vsoa/mod.ts";
import { assert } from "../support/assert.ts";
import { peerTest, startPeer } from "../support/peer.ts";
import { inRepository, runScript } from "../support/process.ts";

Deno.test("the example type-checks, and handlers with wrong types do not", async () => {
  const files = ["examples/router.ts", "tests/router/wrong_types.ts"].map(inRepository);
  const { code, stderr } = await new Deno.Command(Deno.execPath(), { args: ["check", ...files] })
    .output();
  assert.equal(code, 0, new TextDecoder().decode(stderr));
});

Deno.test("the example serves and logs", async () => {
  await using example = runScript("examples/router.ts", ["0"], { VSOA_PASSWORD: "" });
  const [, port] = await example.prints(/port (\d+)\n/);
  await using client = new Client();
  await client.connect({ addr: "127.0.0.1", port: Number(port) });
  assert.deepEqual((await client.fetch("/double/21")).payload.param, { twice: 42 });
  await assert.rejects(client.fetch("/double/x"), { status: 2 });
  await example.prints(/GET \/double\/21 0\nGET \/double\/x 2/);
});

peerTest("the official client works with the example", async () => {
  await using example = runScript("examples/router.ts", ["0"], { VSOA_PASSWORD: "secret" });
  const [, port] = await example.prints(/port (\d+)\n/);
  await using client = startPeer("vsoa_client");
  assert.deepEqual(await client.connect(Number(port), { passwd: "secret" }), { name: "recipes" });
  await client.subscribe("/lines/");
  const url = "/lines/1/recipes/jam";
  const recipe = { speed: 900, heated: false };
  assert.deepEqual(await client.fetch(url, "SET", { speed: 900 }), { rpm: "900.0" });
  await assert.rejects(client.fetch(url, "SET", { speed: 9000 }), { status: 2 });
  await assert.rejects(client.fetch("/nowhere", "GET"), { status: 3 });
  assert.deepEqual(await client.fetch(url, "GET"), recipe);
  assert.deepEqual((await client.messages()).map(({ url, param }) => [url, param]), [[
    url,
    recipe,
  ]]);
});
