import { callDatabase } from "../../src/host/database_calls.ts";
import { defineService, startHost } from "../../src/mod.ts";
import { Client } from "../../src/vsoa/mod.ts";
import { assert } from "../support/assert.ts";
import { makeCertificates, tlsTest } from "../support/certificates.ts";
import { scratchDatabase, testOn } from "../support/databases.ts";
import { eventually, freePort, tempFolder } from "../support/world.ts";

const orders = defineService(async ({ router, databases }) => {
  router.set(
    "/login",
    (request, response) => (request.cli.identity = request.payload.param, response.reply("in")),
  );
  for (const db of Object.values(databases)) {
    await db.defineTable("orders", { owner: "string", total: "integer", note: "text" }, {
      auditLog: true,
    });
    await db.close();
  }
});

async function rig(settings, tls) {
  const stack = new AsyncDisposableStack();
  const data = stack.use(tempFolder()).path;
  const host = stack.use(
    await startHost({ data, vsoa: { listen: 0 }, services: [orders], ...settings }),
  );
  const client = stack.use(new Client());
  await client.connect({ port: host.vsoaAddress.port }, undefined, tls);
  const ask = (path, ...param) =>
    client.fetch(`/db/${path}`, {}, { param }).then(
      ({ payload }) => payload.param,
      ({ status, payload }) => `${status} ${payload.param.code}`,
    );
  return Object.assign(stack, { host, client, ask });
}

for (const [dialect, test] of Object.entries(testOn)) {
  test(`${dialect}: callers read and write, as who they are and not as who they say`, async () => {
    await using scratch = await scratchDatabase(dialect);
    await using at = await rig({ databases: { plant: { ...scratch.options, expose: "write" } } });
    assert.equal(await at.ask("plant/addRow", "orders", { owner: "$USER" }), "5 FORBIDDEN");
    await at.ask("plant/addRow", "orders", { id: "a", owner: "$$USER" }, { actorId: "the boss" });
    await at.client.fetch("/login", { method: "SET" }, { param: "shift1" });
    const row = await at.ask(
      "plant/upsertRow",
      "orders",
      { id: "b", owner: "$USER", total: "9007199254740993" },
      null,
      { actorId: "the boss" },
    );
    assert.deepEqual([row.owner, row.total, /Z$/.test(row.createdAt)], [
      "shift1",
      "9007199254740993",
      true,
    ]);
    assert.deepEqual(await at.ask("plant/getTableData", "orders", { fields: ["owner"] }), [{
      owner: "$USER",
    }, { owner: "shift1" }]);
    assert.deepEqual((await at.ask("plant/getAuditLog", "orders")).map(({ actorId }) => actorId), [
      "shift1",
      null,
    ]);
    assert.equal(await at.ask("plant/addRow", "orders", { id: "a" }), "129 DUPLICATE");
    assert.equal(await at.ask("plant/findRow", "order"), "2 UNKNOWN_TABLE");
  });
}

Deno.test("only what is exposed can be reached", async () => {
  await using at = await rig({
    databases: { internal: { expose: "write" }, shown: { expose: "read" }, hidden: {} },
    record: [{}],
  });
  assert.deepEqual(await at.ask("shown/getAllTables"), ["orders"]);
  assert.equal(await at.ask("shown/addRow", "orders", {}), "5 FORBIDDEN");
  assert.equal(await at.ask("hidden/getAllTables"), "3 UNKNOWN_DATABASE");
  for (
    const name of [
      "reset",
      "deleteTable",
      "clearTable",
      "defineTable",
      "autoAddRows",
      "autoUpsertRow",
      "optionallyHasMany",
    ]
  ) {
    assert.equal(await at.ask(`internal/${name}`, "orders", {}), "5 FORBIDDEN", name);
  }
  for (const name of ["close", "transaction", "constructor"]) {
    assert.equal(await at.ask(`internal/${name}`), "3 UNKNOWN_FUNCTION");
  }
  assert.equal(await at.ask("internal/deleteRow", "samples", 1), "5 FORBIDDEN");
  assert.equal(await at.ask("internal/deleteRow", "ordersAuditLog", 1), "2 UNKNOWN_TABLE");
});

Deno.test("a result that outgrows a packet says to page, but a write that does is a success", async () => {
  await using at = await rig({ databases: { internal: { expose: "write" } } });
  assert.equal(
    await at.ask("internal/addRows", "orders", new Array(3000).fill({ total: 1 })),
    undefined,
  );
  await assert.rejects(
    at.client.fetch("/db/internal/getTableData", {}, { param: ["orders"] }),
    ({ status, payload }) =>
      status === 6 && /Page it with limit and offset/.test(payload.param.error),
  );
  assert.equal(
    (await at.ask("internal/getTableData", "orders", { limit: 1000, offset: 2500 })).length,
    500,
  );
});

Deno.test("a gateway starts while its server is down, and callers are told", async () => {
  const plant = { url: `postgres://gw:hunter2@127.0.0.1:${freePort()}/plant`, expose: "read" };
  await using at = await rig({ databases: { plant }, services: [] });
  assert.deepEqual([await at.ask("plant/isConnected"), await at.ask("plant/getAllTables")], [
    false,
    "128 UNAVAILABLE",
  ]);
});

tlsTest("a certificate names its caller", async () => {
  using folder = tempFolder();
  const { ca, client } = makeCertificates(folder.path);
  const tls = {
    cert: folder.file("server.crt"),
    key: folder.file("server.key"),
    ca: folder.file("ca.crt"),
  };
  await using at = await rig({
    vsoa: { listen: 0, tls },
    databases: { internal: { expose: "write" } },
  }, { ca, ...client });
  assert.equal((await at.ask("internal/addRow", "orders", { owner: "$USER" })).owner, "operator");
});

Deno.test("a link cannot change a recorded sample from its other end", async () => {
  const linked = defineService(async ({ databases: { internal } }) => {
    await internal.defineTable("batches", { note: "string" });
    await internal.optionallyHasOne("samples", "batches");
    await internal.addRow("batches", { id: "a" });
  });
  const absent = { driver: "s7", host: "127.0.0.1", port: freePort(), tags: { X: "M0.0" } };
  await using at = await rig({
    databases: { internal: { expose: "write" } },
    plcs: { absent },
    record: [{}],
    services: [linked],
  });
  const id = await eventually(async () => (await at.ask("internal/findRow", "samples")).id);
  assert.equal(await at.ask("internal/associateRow", "batches", "a", "samples", id), "5 FORBIDDEN");
});

Deno.test("arguments that are nested without end are refused by name", async () => {
  const deep = JSON.parse("[".repeat(20_000) + "]".repeat(20_000));
  await assert.rejects(callDatabase({ expose: "read" }, "findRow", deep, undefined), {
    code: "INVALID_ARGUMENT",
  });
});
