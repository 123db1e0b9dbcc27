import http from "node:http";
import https from "node:https";
import { spawnSync } from "node:child_process";
import { text } from "node:stream/consumers";
import { WriteTickets } from "../../src/console/write_tickets.ts";
import { startHost } from "../../src/mod.ts";
import { fakeTime } from "../../src/testing/mod.ts";
import { assert } from "../support/assert.ts";
import { makeCertificates, tlsTest } from "../support/certificates.ts";
import { succeeds, testThatNeeds } from "../support/needs.ts";
import { gantry } from "../support/process.ts";
import { eventually, freePort, tempFolder } from "../support/world.ts";
import { gatewayWithConsole } from "./gateway.ts";

/** Not `fetch`, which lets nobody set `Host`. */
function ask(url, { body, headers, ...options } = {}) {
  const { promise, resolve, reject } = Promise.withResolvers();
  const method = body ? "POST" : "GET";
  headers = { "content-type": "application/json", ...headers };
  (url.startsWith("https") ? https : http).request(
    url,
    { method, headers, agent: false, ...options },
    async (reply) =>
      resolve({ status: reply.statusCode, headers: reply.headers, text: await text(reply) }),
  ).on("error", reject).end(body && JSON.stringify(body));
  return promise;
}
const statusOf = async (url, options) => (await ask(url, options)).status;
const bearer = (password) => ({ authorization: `Bearer ${password}` });
const setpoint = (value) => ({ plc: "press", tag: "SETPOINT", value });
const USERS = {
  operator: { password: "op-secret", write: "/tags/press/SETPOINT" },
  viewer: { password: "view-secret", read: "/tags/press/SPEED" },
};

Deno.test("a lost PLC leaves the gateway alive, and not ready", async () => {
  await using gateway = await gatewayWithConsole({ console: { password: "secret" } });
  const { url, plc, endpoint } = gateway;
  await eventually(async () => assert.equal(await statusOf(`${url}/readyz`), 200));
  await plc.close();
  await eventually(async () => assert.equal(await statusOf(`${url}/readyz`), 503));
  assert.equal(await statusOf(`${url}/healthz`), 200);
  await plc.start(endpoint);
  await eventually(async () => assert.equal(await statusOf(`${url}/readyz`), 200));
});

testThatNeeds(!succeeds("promtool", ["--version"]) && "it needs promtool")(
  "promtool accepts the metrics, and the manual names each",
  async () => {
    await using gateway = await gatewayWithConsole({
      vsoa: { listen: "127.0.0.1:0" },
      databases: {
        away: {
          dialect: "postgres",
          host: "127.0.0.1",
          port: freePort(),
          database: "x",
          username: "x",
        },
      },
      record: [{ database: "away" }],
    }, { A: "MW0", MISSING: "DB9,INT0" });
    const input = (await ask(`${gateway.url}/metrics`)).text;
    const { status, stderr } = spawnSync("promtool", ["check", "metrics"], { input });
    assert.equal(status, 0, String(stderr));
    assert.match(input, /^gantry_plc_bad_tags\{plc="press"\} 1$/m);
    const manual = await Deno.readTextFile(new URL("../../docs/console.md", import.meta.url));
    assert.deepEqual(
      new Set(input.match(/(?<=^# TYPE gantry_)\w+/gm)),
      new Set(manual.split("`gantry_…`")[1].match(/(?<=`)[a-z]+_\w+/g)),
    );
  },
);

Deno.test("another site's page and another host name get nothing", async () => {
  await using gateway = await gatewayWithConsole({ console: { hosts: ["gw.plant.example"] } });
  const { url, plc } = gateway;
  for (
    const [headers, status] of [
      [{ origin: "http://other.example" }, 403],
      [{ origin: "null" }, 403],
      [{ origin: "http://127.0.0.1:1" }, 403],
      [{ "sec-fetch-site": "same-site" }, 403],
      [{ "content-type": "text/plain" }, 403],
      [{ host: "other.example" }, 421],
      [{ host: "127.0.0.1.other.example" }, 421],
      [{ host: "localhost.other.example" }, 421],
    ]
  ) assert.equal(await statusOf(`${url}/api/write`, { body: setpoint(7), headers }), status);
  assert.equal(plc.get("DB1,INT4"), 0);
  assert.equal(await statusOf(url, { headers: { host: "other.example" } }), 421);
  assert.equal(await statusOf(url, { headers: { host: "GW.plant.example:80" } }), 200);
  const own = { body: setpoint(7), headers: { origin: url } };
  assert.equal(await statusOf(`${url}/api/write`, own), 200);
  assert.equal(plc.get("DB1,INT4"), 7);
});

Deno.test("a write obeys the tag's rules, and a bad request is told why", async () => {
  await using gateway = await gatewayWithConsole();
  for (
    const [body, status, reason] of [
      [setpoint(1501), 400, /1500/],
      [setpoint("7; 8"), 400, /SETPOINT/],
      [{ ...setpoint(1), tag: "SPEED" }, 403, /writable/],
      [{ ...setpoint(1), tag: "__proto__" }, 404, /no tag/],
      [[1], 400, /an object/],
      [setpoint("x".repeat(270_000)), 413, /at most/],
    ]
  ) {
    const reply = await ask(`${gateway.url}/api/write`, { body });
    assert.equal(reply.status, status, reply.text);
    assert.match(reply.text, reason);
  }
  assert.equal(gateway.plc.get("DB1,INT4"), 0);
});

Deno.test("users have their own rights, and a changed password ends a login", async () => {
  await using gateway = await gatewayWithConsole({ users: USERS });
  const { url, plc, host, settings } = gateway;
  const paths = ["/metrics", "/api/tree", "/api/history?plc=press&tag=SETPOINT"];
  const viewer = { headers: bearer("view-secret") };
  for (const path of [...paths, "/api/live"]) assert.equal(await statusOf(url + path), 401);
  for (const path of paths) assert.equal(await statusOf(url + path, viewer), 403);
  assert.equal(await statusOf(`${url}/api/write`, { ...viewer, body: setpoint(1) }), 403);
  assert.equal(await statusOf(`${url}/api/login`, { body: { password: "wrong" } }), 401);

  const login = await ask(`${url}/api/login`, { body: { password: "op-secret" } });
  const headers = { cookie: login.headers["set-cookie"][0].split(";")[0] };
  assert.equal(await statusOf(`${url}/api/write`, { headers, body: setpoint(2) }), 200);
  await eventually(async () =>
    assert.deepEqual(
      (await host.databases.internal.getTableData("plcWrites")).map((r) => [r.user, r.outcome]),
      [["viewer", "FORBIDDEN"], ["operator", "written"]],
    )
  );
  const operator = { ...USERS.operator, password: "new-secret" };
  await host.reload({ ...settings, users: { operator } });
  assert.equal(await statusOf(`${url}/api/write`, { headers, body: setpoint(3) }), 401);
  assert.equal(plc.get("DB1,INT4"), 2);
});

Deno.test("an answer does not invite its client to use the connection again", async () => {
  await using gateway = await gatewayWithConsole();
  const { headers } = await ask(`${gateway.url}/healthz`, {
    headers: { connection: "keep-alive" },
  });
  assert.equal(headers.connection, "close");
});

Deno.test("a console that other machines can reach needs a login", async () => {
  await assert.rejects(startHost({ console: { listen: "0.0.0.0:0" } }), /Set a password/);
});

tlsTest("under TLS, a client certificate logs its user in", async () => {
  using folder = tempFolder();
  const { ca, client, stranger } = makeCertificates(folder.path);
  const [cert, key, caFile] = ["server.crt", "server.key", "ca.crt"].map((n) => folder.file(n));
  await using gateway = await gatewayWithConsole({
    console: { tls: { cert, key, ca: caFile } },
    users: { operator: { certificate: "operator", write: "/tags/" } },
  });
  const write = (login, value) =>
    statusOf(`${gateway.url}/api/write`, { ca, ...login, body: setpoint(value) });
  assert.equal(await write(client, 5), 200);
  assert.notEqual(await write(stranger, 6).catch(() => "hung up"), 200);
  assert.equal(gateway.plc.get("DB1,INT4"), 5);
});

Deno.test("gantry status shows the tree, and fails when something is wrong", async () => {
  const vsoa = { listen: "127.0.0.1:0", password: "pässword" };
  await using gateway = await gatewayWithConsole({ vsoa });
  const status = (...args) => gantry(["status", ...args]).ended;
  const well = await status(gateway.url, "--password", vsoa.password);
  assert.match(well.output, /^line1: all is well\n[^]*└─ press +ready.* 3 tags/);
  assert.equal(well.code, 0);
  assert.match((await status(gateway.url)).output, /log in first/);

  await gateway.plc.close();
  await eventually(() => assert.equal(gateway.host.tags.get("press", "SPEED").quality, "bad"));
  using folder = tempFolder();
  const listen = gateway.host.vsoaAddress.port;
  const wrong = await status(folder.file("g.yaml", JSON.stringify({ vsoa: { ...vsoa, listen } })));
  assert.match(wrong.output, /^line1: 1 problem/);
  assert.equal(wrong.code, 1);
});

Deno.test("a write with a ticket is made once, and its repeat is audited", async () => {
  await using gateway = await gatewayWithConsole();
  const { ticket } = JSON.parse((await ask(`${gateway.url}/api/ticket`, { body: {} })).text);
  const write = (value, ticket) =>
    statusOf(`${gateway.url}/api/write`, { body: { ...setpoint(value), ticket } });
  assert.deepEqual([await write(1, ticket), await write(2, ticket), await write(3, "x")], [
    200,
    409,
    409,
  ]);
  assert.equal(gateway.plc.get("DB1,INT4"), 1);
  await eventually(async () => {
    const rows = await gateway.host.databases.internal.getTableData("plcWrites");
    assert.deepEqual(rows.map(({ outcome }) => outcome), ["written", "EXPIRED", "EXPIRED"]);
  });
});

Deno.test("a ticket is good for five seconds", async () => {
  using time = fakeTime();
  const tickets = new WriteTickets();
  const [first, second] = [tickets.issue(), tickets.issue()];
  await time.advance(5_000);
  assert.equal(tickets.redeem(first), true);
  await time.advance(1);
  assert.equal(tickets.redeem(second), false);
});
