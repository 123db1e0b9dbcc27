import { S7Simulator } from "../../src/testing/mod.ts";
import { assert } from "../support/assert.ts";
import { gantry, inRepository, runScript } from "../support/process.ts";
import { sqliteRows, tempFolder } from "../support/world.ts";

Deno.test("check says what the example file would do", async () => {
  const { code, output } = await gantry(["check", inRepository("examples/gateway.yaml")], {
    VSOA_PASSWORD: "x",
  }).ended;
  assert.equal(code, 0);
  assert.match(output, /press at 127.0.0.1 every 100 ms: 4 tags, 1 writable/);
});

for (const command of ["check", "run"]) {
  Deno.test(`${command} lists mistakes, exits 1 and shows no stack`, async () => {
    using folder = tempFolder();
    const file = folder.file("g.yaml", "nmae: a\nvsoa:\n  listen: nowhere\n");
    const { code, output } = await gantry([command, file]).ended;
    assert.equal(code, 1);
    assert.match(
      output,
      /^\S+g.yaml:1:1: .*Did you mean name\?\n\S+g.yaml:3:11: .*\n\n2 mistakes.\n$/,
    );
  });
}

Deno.test("a port in use gets one plain line", async () => {
  using folder = tempFolder();
  using taken = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const file = folder.file("g.yaml", `vsoa: { listen: ${taken.addr.port} }\nrecord: [{}]`);
  const { code, output } = await gantry(["run", file]).ended;
  assert.equal(code, 1);
  assert.match(output, /^gantry: cannot listen on 127.0.0.1:\d+: the port is already in use.*\n$/);
});

for (const signal of ["SIGTERM", "SIGINT"]) {
  Deno.test(`${signal} flushes, closes and exits 0`, async () => {
    using folder = tempFolder();
    await using plc = new S7Simulator();
    const { port } = await plc.start();
    const file = folder.file(
      "g.yaml",
      `plcs:\n  p: { driver: s7, host: 127.0.0.1, port: ${port}, tags: { A: MW0 } }\nrecord: [{}]`,
    );
    await using gateway = gantry(["run", file]);
    await gateway.prints(/p is connected/);
    assert.equal((await gateway.stop(signal)).code, 0);
    assert.deepEqual(sqliteRows(folder.file("data/internal.db"), "SELECT quality FROM samples"), [{
      quality: "good",
    }, { quality: "bad" }]);
  });
}

Deno.test("the demo shows live values, and the example clients work on it", async () => {
  await using demo = gantry(["demo"]);
  const [url] = await demo.prints(/vsoa:\/\/127.0.0.1:\d+/);
  await demo.prints(/BOTTLES +[1-9]\d* +good/);
  await using watcher = runScript("examples/watch_tags.ts", [url]);
  await watcher.prints(/RUN {"value":true/);
  assert.equal(
    (await runScript("examples/write_tag.ts", [url, "/tags/filler/RUN", "false"]).ended).code,
    0,
  );
  await watcher.prints(/STATE {"value":"stopped"/);
  assert.equal((await demo.stop("SIGINT")).code, 0);
});
