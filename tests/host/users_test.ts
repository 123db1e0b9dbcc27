import { startHost } from "../../src/mod.ts";
import { fakeTime, memoryNetwork, S7Simulator } from "../../src/testing/mod.ts";
import { Client } from "../../src/vsoa/mod.ts";
import { assert } from "../support/assert.ts";
import { makeCertificates, tlsTest } from "../support/certificates.ts";
import { peerTest, startPeer } from "../support/peer.ts";
import { eventually, tempFolder } from "../support/world.ts";

const USERS = {
  operator: {
    password: "op",
    read: "/tags/press/",
    write: ["/tags/press/SETPOINT", "/db/internal/addRow"],
  },
  viewer: { password: "view", read: ["/tags/press/SPEED", "/db/"] },
};

async function rig(vsoa = {}, users = USERS) {
  const stack = new AsyncDisposableStack();
  const data = stack.use(tempFolder()).path;
  const plc = stack.use(new S7Simulator());
  const tags = {
    SPEED: "MW0",
    SETPOINT: { address: "MW2", writable: true, max: 100 },
    MODE: { address: "MW4", writable: true },
  };
  const plcs = { press: { driver: "s7", ...await plc.start(), poll: "10ms", tags } };
  const settings = {
    data,
    vsoa: { listen: 0, ...vsoa },
    plcs,
    users,
    databases: { internal: { expose: "write" } },
    record: [{}],
  };
  const host = stack.use(await startHost(settings));
  await eventually(() => assert.equal(host.tags.get("press", "MODE").quality, "good"));
  const login = async (passwd, tls) => {
    const client = stack.use(new Client({ passwd }));
    await client.connect({ port: host.vsoaAddress.port }, undefined, tls);
    const status = (url, method, param) =>
      client.fetch(url, { method }, { param }).then(() => 0, ({ status }) => status);
    return Object.assign(client, { status });
  };
  return Object.assign(stack, { plc, host, settings, login });
}

Deno.test("a user reads, writes and hears only what its prefixes cover", async () => {
  await using at = await rig();
  for (const passwd of [undefined, "", "nobody"]) {
    await assert.rejects(at.login(passwd), { status: 1 });
  }
  const viewer = await at.login("view");
  assert.deepEqual(Object.keys((await viewer.fetch("/tags")).payload.param.tags), [
    "/tags/press/SPEED",
  ]);
  for (
    const [url, method, param, status] of [
      ["/tags/press/SPEED", "GET", undefined, 0],
      ["/history/press/SPEED", "GET", undefined, 0],
      ["/db/internal/getAllTables", "SET", undefined, 0],
      ["/tags/press/MODE", "GET", undefined, 5],
      ["/history/press/MODE", "GET", undefined, 5],
      ["/tags/other", "GET", undefined, 5],
      ["/system/actors", "GET", undefined, 5],
      ["/db/internal/deleteRow", "GET", ["orders", 1], 5],
    ]
  ) assert.equal(await viewer.status(url, method, param), status, url);

  const heard = [];
  viewer.on("message", (url) => heard.push(url));
  await assert.rejects(viewer.subscribe("/tags/press/MODE"), { status: 5 });
  await viewer.subscribe("/");
  at.plc.set("MW4", 1);
  at.plc.set("MW0", 1);
  await eventually(() => assert.equal(heard.length, 1));
  await viewer.ping();
  assert.deepEqual(heard, ["/tags/press/SPEED"]);
});

peerTest(
  "the official client logs in as a user, and every write and refusal is audited",
  async () => {
    await using at = await rig();
    await using client = startPeer("vsoa_client");
    await client.connect(at.host.vsoaAddress.port, { passwd: "op" });
    const attempts = [["SETPOINT", 40], ["SETPOINT", 101], ["MODE", "a\0b"], ["x".repeat(9000), 1]];
    for (const [tag, value] of attempts) {
      await client.fetch(`/tags/press/${tag}`, "SET", { value })
        .catch(() => {});
    }
    await at.host.tags.write("press", "MODE", 2);
    const rows = await eventually(async () => {
      const rows = await at.host.databases.internal.getTableData("plcWrites");
      return (assert.equal(rows.length, 5), rows);
    });
    assert.deepEqual(
      rows.map((row) => [row.user, row.tag.slice(0, 8), row.old, row.new, row.outcome]),
      [
        ["operator", "SETPOINT", 0, 40, "written"],
        ["operator", "SETPOINT", 40, 101, "INVALID_VALUE"],
        ["operator", "MODE", 0, '"a\\u0000b"', "FORBIDDEN"],
        ["operator", "xxxxxxxx", null, 1, "FORBIDDEN"],
        [null, "MODE", 0, 2, "written"],
      ],
    );
    assert.match(rows[0].source, /^127.0.0.1:\d+$/);
    await assert.rejects(client.fetch("/db/internal/addRow", "SET", ["plcWrites", {}]), {
      status: 5,
    });
  },
);

tlsTest("a certificate logs in only the user that has its name", async () => {
  using folder = tempFolder();
  const { ca, client, other } = makeCertificates(folder.path);
  const tls = {
    cert: folder.file("server.crt"),
    key: folder.file("server.key"),
    ca: folder.file("ca.crt"),
  };
  await using at = await rig({ tls }, { hmi: { certificate: "operator", write: "/tags/" } });
  assert.equal(
    await (await at.login(undefined, { ca, ...client })).status("/tags/press/MODE", "SET", {
      value: 1,
    }),
    0,
  );
  await assert.rejects(at.login(undefined, { ca, ...other }), { status: 1 });
});

Deno.test("beside users, an anonymous client only reads, and the listener's password may do all", async () => {
  await using at = await rig({ allowAnonymous: true, password: "master" });
  const write = async (passwd) =>
    (await at.login(passwd)).status("/tags/press/MODE", "SET", { value: 1 });
  assert.deepEqual(
    [await (await at.login()).status("/tags"), await write(), await write("master")],
    [0, 5, 0],
  );
});

Deno.test("a reload changes rights at once, and disconnects only who could no longer log in", async () => {
  await using at = await rig();
  const [operator, viewer] = [await at.login("op"), await at.login("view")];
  assert.deepEqual(
    await at.host.reload({ ...at.settings, users: { operator: { password: "op", read: "/" } } }),
    [],
  );
  assert.equal(await operator.status("/tags/press/SETPOINT", "SET", { value: 1 }), 5);
  await eventually(() => assert.deepEqual([operator.connected, viewer.connected], [true, false]));
});

Deno.test("guessing is slowed, also in parallel, and is forgiven in time", async () => {
  using time = fakeTime();
  using _network = memoryNetwork();
  await using _host = await startHost({ vsoa: { password: "right" } });
  const attempt = async (passwd) => {
    await using client = new Client({ passwd });
    const start = performance.now();
    const isIn = await client.connect({ port: 3001 }).then(() => true, () => false);
    return [isIn, performance.now() - start];
  };
  const after = async (ms, ...passwords) =>
    (await Promise.all([Promise.all(passwords.map(attempt)), time.advance(ms)]))[0];
  for (const delay of [0, 0, 0, 250, 500]) {
    assert.deepEqual(await after(1000, "wrong"), [[false, delay]]);
  }
  const flood = await after(10_000, ...Array(50).fill("wrong"), "right");
  assert.ok(flood.filter(([, took]) => took > 0).length <= 4 && flood.every(([isIn]) => !isIn));
  assert.deepEqual(await after(601_000, "right"), [[true, 3000]]);
  assert.deepEqual(await after(1, "right"), [[true, 0]]);
});

Deno.test("users who could not be told apart are a mistake", async () => {
  await assert.rejects(
    startHost({ users: { a: { password: "x" }, b: { password: "x" } } }),
    /users.b.password: a has the same/,
  );
  await assert.rejects(
    startHost({ users: { a: { read: "/tags/*" } } }),
    /ends in a slash[^]*Give a password or a certificate/,
  );
});
