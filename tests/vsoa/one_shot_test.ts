import { fakeTime, memoryNetwork } from "../../src/testing/mod.ts";
import { fetch } from "../../src/vsoa/one_shot.ts";
import { assert } from "../support/assert.ts";
import { echoServer } from "../support/vsoa_streams.ts";
import { eventually } from "../support/world.ts";

Deno.test("fetch logs in, calls the path as it was typed, and leaves", async () => {
  await using server = await echoServer({ passwd: "secret" });
  server.on("/a/", (cli, { url, seqno, method }) => cli.reply(0, seqno, { param: [url, method] }));
  const base = `vsoa://127.0.0.1:${server.address().port}`;
  const { payload, info } = await fetch(`${base}/a/../ö l#1`, { passwd: "secret", method: "SET" });
  assert.deepEqual([payload.param, info], [["/a/../ö l#1", 1], { name: "echo" }]);
  await assert.rejects(fetch(`${base}/echo`), { status: 1 });
  await assert.rejects(fetch(`${base}/absent`, { passwd: "secret" }), { status: 3 });
  for (const url of [base, "/echo", undefined]) await assert.rejects(fetch(url), /of the form/);
  await eventually(() => assert.equal(server.count(true), 0));
});

Deno.test("fetch gives up at its timeout, or when it is aborted while logging in", async () => {
  using time = fakeTime();
  using network = memoryNetwork();
  await using server = await echoServer({ port: 3001 });
  server.on("/silent", () => {});
  const late = assert.rejects(fetch("vsoa://127.0.0.1:3001/silent", 500), {
    code: "NO_RESPONDING",
  });
  await time.advance(500);
  await late;
  network.freeze();
  const controller = new AbortController();
  const aborted = assert.rejects(fetch("vsoa://127.0.0.1:3001/echo", controller), /enough/);
  await time.advance(10);
  controller.abort(new Error("enough"));
  await time.advance(5000);
  await aborted;
  network.restore();
});
