import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "../../src/cli/temporary_folder.ts";
import { Client } from "../../src/vsoa/mod.ts";
import { assert } from "../support/assert.ts";
import { gantry } from "../support/process.ts";
import { eventually } from "../support/world.ts";

Deno.test("what init writes works as written", async (t) => {
  await using cleanUp = new AsyncDisposableStack();
  const folder = join(await temporaryFolder(cleanUp), "new", "Linie 1 ü");
  const file = join(folder, "gateway.yaml");
  const { code, output } = await gantry(["init", folder]).ended;
  assert.equal(code, 0, output);
  assert.ok(output.includes(`cd "${folder}"\n  gantry simulate gateway.yaml --run`), output);

  await t.step("it passes the check, with only loopback and nothing writable", async () => {
    const { code, output } = await gantry(["check", file]).ended;
    assert.equal(code, 0, output);
    assert.match(output, /press at 127\.0\.0\.1 .* 3 tags, 0 writable/);
    const addresses = readFileSync(file, "utf8").match(/(?<=(host|listen|url|broker): )[^\s:]+/g);
    assert.deepEqual(new Set(addresses), new Set(["127.0.0.1"]));
  });

  await t.step("its first line names the schema that gantry schema prints", async () => {
    const [, path] = /^# yaml-language-server: \$schema=(.+)/.exec(readFileSync(file, "utf8"));
    assert.deepEqual(await gantry(["schema"]).ended, {
      code: 0,
      output: readFileSync(join(folder, path), "utf8"),
    });
  });

  await t.step("simulated, it serves values, the service and the console", async () => {
    await using gateway = gantry(["simulate", file, "--run"], {
      VSOA_PORT: "0",
      CONSOLE_PORT: "0",
    });
    await gateway.prints(/The gateway runs/);
    const [vsoa] = await gateway.prints(/vsoa:\/\/127\.0\.0\.1:\d+/);
    const [web] = await gateway.prints(/http:\/\/127\.0\.0\.1:\d+/);
    await using client = new Client();
    await client.connect(vsoa);
    const get = async (url) => (await client.fetch(url)).payload.param;
    await eventually(async () => {
      assert.equal(typeof (await get("/tags/press/SPEED")).value, "number");
      const { running, stopped } = (await get("/run-time")).seconds;
      assert.ok(running + stopped > 0);
    }, 20_000);
    assert.match(await (await fetch(web)).text(), /<html/);
    assert.equal((await gateway.stop("SIGTERM")).code, 0);
  });

  await t.step("a plain deno test passes in the folder", async () => {
    const { code, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
      args: ["test"],
      cwd: folder,
      env: { NO_COLOR: "1" },
    }).output();
    const output = new TextDecoder().decode(stdout) + new TextDecoder().decode(stderr);
    assert.equal(code, 0, output);
    assert.match(output, /1 passed/);
  });
});

Deno.test("init overwrites nothing, and leaves no half of a project", async () => {
  await using cleanUp = new AsyncDisposableStack();
  const folder = await temporaryFolder(cleanUp);
  const mine = join(folder, "deno.json");
  writeFileSync(mine, "mine");
  const [taken, notAFolder] = await Promise.all(
    [folder, mine].map((target) => gantry(["init", target]).ended),
  );
  assert.deepEqual([taken.code, notAFolder.code], [1, 1]);
  assert.match(taken.output, /already has deno\.json, so nothing was written/);
  assert.match(notAFolder.output, /^gantry: cannot write in .*deno\.json/);
  assert.deepEqual(readdirSync(folder), ["deno.json"]);
  assert.equal(readFileSync(mine, "utf8"), "mine");
});
