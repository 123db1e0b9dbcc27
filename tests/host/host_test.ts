import { startHost } from "../../src/mod.ts";
import { S7Simulator } from "../../src/testing/mod.ts";
import { Client } from "../../src/vsoa/mod.ts";
import { assert } from "../support/assert.ts";
import { eventually, freePort, sqliteRows, tempFolder } from "../support/world.ts";

async function rig(tags, settings = {}) {
  const stack = new AsyncDisposableStack();
  const folder = stack.use(tempFolder());
  const plc = stack.use(new S7Simulator({ blocks: { 1: 40_000 } }));
  const press = { driver: "s7", ...await plc.start(), poll: "20ms", tags };
  const absent = { driver: "s7", host: "127.0.0.1", port: freePort(), tags: { X: "M0.0" } };
  const host = stack.use(
    await startHost({
      data: folder.path,
      vsoa: { listen: 0 },
      plcs: { press, absent },
      ...settings,
    }),
  );
  const client = stack.use(new Client());
  await client.connect({ port: host.vsoaAddress.port });
  await eventually(() =>
    assert.equal(host.tags.get("press", Object.keys(tags)[0]).quality, "good")
  );
  const ask = (url, param, method = "GET") =>
    client.fetch(url, { method }, { param }).then(
      ({ payload }) => payload.param,
      ({ status, payload }) => [status, payload.param.code],
    );
  return Object.assign(stack, { folder, plc, host, client, ask });
}

Deno.test("the tag routes answer, and refuse with a status and a code", async () => {
  await using at = await rig({
    A: { address: "DB1,INT0", writable: true },
    B: "DB1,INT2",
    C: { address: "DB9,B0", writable: true },
  });
  assert.equal((await at.ask("/tags/press/A", { value: -5 }, "SET")).value, -5);
  assert.deepEqual(Object.keys((await at.ask("/tags/absent")).tags), ["/tags/absent/X"]);
  assert.match((await at.ask("/tags/press/C")).error, /DB9 byte 0: the object does not exist/);
  for (
    const [url, param, method, expected] of [
      ["/tags/press/Z", undefined, "GET", [3, "UNKNOWN_TAG"]],
      ["/tags/nobody", undefined, "GET", [3, "UNKNOWN_TAG"]],
      ["/tags", { from: "/tags/x" }, "GET", [2, "INVALID_VALUE"]],
      ["/tags/press/A", { value: "5" }, "SET", [2, "INVALID_VALUE"]],
      ["/tags/press/A", 5, "SET", [2, "INVALID_VALUE"]],
      ["/tags/press/B", { value: 5 }, "SET", [5, "READ_ONLY"]],
      ["/tags/press", { value: 5 }, "SET", [5, "READ_ONLY"]],
      ["/tags/press/C", { value: 5 }, "SET", [129, "REFUSED"]],
    ]
  ) assert.deepEqual(await at.ask(url, param, method), expected, url);
  assert.deepEqual(at.plc.get("DB1,INT0.2"), [-5, 0]);
});

Deno.test("a snapshot that outgrows a packet comes in pages", async () => {
  await using at = await rig(
    Object.fromEntries(
      Array.from({ length: 10_000 }, (_, n) => [`Größe ${n}`, `DB1,REAL${4 * n}`]),
    ),
  );
  const pages = [await at.ask("/tags")];
  while (pages.at(-1).next) pages.push(await at.ask("/tags", { from: pages.at(-1).next }));
  const urls = pages.flatMap(({ tags }) => Object.keys(tags));
  assert.deepEqual([pages.length > 1, urls.length, new Set(urls).size], [true, 10_001, 10_001]);
});

Deno.test("the tree shows states, problems and queues", async () => {
  await using at = await rig({ A: "MW0" }, { record: [{}] });
  const outline = ({ id, children }) => children ? { [id]: children.map(outline) } : id;
  assert.deepEqual(outline(await at.ask("/system/actors")), {
    gantry: [
      { databases: [{ internal: [] }] },
      { recorders: ["internal.samples", "internal.plcWrites"] },
      { listeners: ["vsoa"] },
      { plcs: ["press", "absent"] },
    ],
  });
  const absent = await at.ask("/system/actors/plcs/absent");
  assert.deepEqual([absent.status, absent.restarts, absent.queues.requests.depth], [
    "running",
    0,
    0,
  ]);
  assert.match(absent.problem, /the connection was refused/);
});

Deno.test("overlapping recordings store a sample once, and a stop is the last word to both", async () => {
  await using at = await rig({ A: "MW0", B: "MW2" }, {
    record: [{ tags: "/tags/press/A" }, { tags: "/tags/press/" }, {
      tags: "/tags/press/B",
      table: "b",
    }],
  });
  const heard = [];
  at.client.on("message", (_, { param }) => heard.push(param.quality));
  await at.client.subscribe("/tags/press/A");
  at.host.tags.watch(() => assert.fail("a broken listener"));
  await at.host.close();
  await eventually(() => assert.deepEqual(heard, ["bad"]));
  const rows = (table) =>
    sqliteRows(at.folder.file("internal.db"), `SELECT tag || ' ' || quality AS row FROM ${table}`)
      .map(({ row }) => row);
  assert.deepEqual(rows("samples"), ["A good", "B good", "A bad", "B bad"]);
  assert.deepEqual(rows("b"), ["B good", "B bad"]);
});

Deno.test("proxy rules whose prefixes differ only in a slash both run", async () => {
  const to = `vsoa://127.0.0.1:${freePort()}`;
  const proxy = ["/a/b", "/a:b"].map((prefix) => ({ prefix, to }));
  await using host = await startHost({ vsoa: { listen: 0, proxy } });
  const rules = host.inspect().children.find(({ id }) => id === "proxy").children;
  assert.deepEqual(rules.map(({ id }) => id), ["a:b", "a%3Ab"]);
});
