import { defineService, startHost } from "../../src/mod.ts";
import { fakeTime, memoryNetwork, S7Simulator } from "../../src/testing/mod.ts";
import { Client } from "../../src/vsoa/mod.ts";
import { assert } from "../support/assert.ts";
import { tempFolder } from "../support/world.ts";

async function rig(...services) {
  const stack = new AsyncDisposableStack();
  const time = stack.use(fakeTime());
  stack.use(memoryNetwork());
  const plc = stack.use(new S7Simulator());
  const press = {
    driver: "s7",
    ...await plc.start(),
    tags: { A: { address: "MW0", writable: true } },
  };
  const data = stack.use(tempFolder()).path;
  const host = stack.use(await startHost({ data, vsoa: {}, plcs: { press }, services }));
  const client = stack.use(new Client());
  await client.connect({ port: 3001 });
  await time.advance(1);
  const nodes = () => host.inspect().children.at(-1).children;
  return Object.assign(stack, { time, plc, host, client, nodes });
}

Deno.test("a service serves routes, writes tags and publishes", async () => {
  await using at = await rig(defineService(({ router, tags }) => {
    router.set("/level/:value", async (request, response) => {
      await tags.write("press", "A", Number(request.params.value));
      response.reply("done");
    });
    tags.watch(([{ value }]) => router.publish({ value }, false, "/level"));
  }));
  const heard = [];
  at.client.on("message", (url, { param }) => heard.push([url, param]));
  await at.client.subscribe("/level");
  assert.equal((await at.client.fetch("/level/7", { method: "SET" })).payload.param, "done");
  assert.deepEqual([at.plc.get("MW0"), heard], [7, [["/level", { value: 7 }]]]);
  assert.equal((await at.client.fetch("/tags/press/A")).payload.param.value, 7);
});

for (
  const [where, fault] of Object.entries({
    start: () => assert.fail("boom"),
    every: ({ every }) => every(10, () => Promise.reject(new Error("boom"))),
    task: ({ task }) => task(() => Promise.reject(new Error("boom"))),
  })
) {
  Deno.test(`a service that keeps failing in ${where} is parked, and its routes go`, async () => {
    const start = (
      context,
    ) => (context.router.get("/mine", (_, response) => response.reply("x")), fault(context));
    await using at = await rig({ name: "broken", start }, { name: "sound", start() {} });
    await at.time.advance(10_000);
    const summary = at.nodes().map((
      { id, status, restarts, lastError },
    ) => [id, status, restarts, lastError?.message]);
    assert.deepEqual(summary, [["broken", "parked", 5, "boom"], [
      "sound",
      "running",
      0,
      undefined,
    ]]);
    await assert.rejects(at.client.fetch("/mine"), { status: 3 });
    assert.equal(at.host.tags.get("press", "A").quality, "good");
  });
}

Deno.test("a clean-up may still write, but what is left of a run may not", async () => {
  const runs = [];
  await using at = await rig(defineService((context) => {
    runs.push(context);
    context.defer(() => context.tags.write("press", "A", 1));
  }));
  runs[0].fail(new Error("boom"));
  await at.time.advance(1000);
  await assert.rejects(runs[0].tags.write("press", "A", 2), { code: "CLOSED" });
  assert.deepEqual([runs.map(({ signal }) => signal.aborted), at.plc.get("MW0")], [
    [true, false],
    1,
  ]);
});

Deno.test("every skips beats while its work is busy", async () => {
  let beats = 0;
  const work = () => (beats++, new Promise((done) => setTimeout(done, 250)));
  await using at = await rig(defineService(({ every }) => every(100, work)));
  await at.time.advance(990);
  assert.equal(beats, 3);
});

Deno.test("a module that cannot be loaded is reported, and the gateway runs", async () => {
  using folder = tempFolder();
  await using at = await rig(
    folder.file("syntax.ts", "export default {{"),
    folder.file("empty.ts", "export {};"),
  );
  assert.deepEqual(at.nodes().map(({ id, status }) => [id, status]), [["syntax", "stopped"], [
    "empty",
    "stopped",
  ]]);
  assert.match(at.nodes()[1].lastError.message, /empty.ts: it needs `export default defineService/);
});

Deno.test("a missing module and a name used twice are mistakes in the settings", async () => {
  await assert.rejects(startHost({ services: ["./nowhere.ts"] }), /there is no file .*nowhere.ts/);
  const twin = { name: "a", start() {} };
  await assert.rejects(startHost({ services: [twin, twin] }), /another service is named a/);
});
