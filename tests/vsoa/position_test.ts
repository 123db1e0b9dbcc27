import { bindUdp } from "../../src/net/udp.ts";
import { lookup, resolveName } from "../../src/vsoa/lookup.ts";
import { Position } from "../../src/vsoa/position.ts";
import { assert } from "../support/assert.ts";
import { eventually, tempFolder } from "../support/world.ts";

const LOOPBACK = { addr: "127.0.0.1", port: 0 };
const row = (name, port) => ({ name, addr: "127.0.0.1", port });
const bytes = (text) => new TextEncoder().encode(text);
const moduleUrl = (name) => new URL(`../../src/vsoa/${name}.ts`, import.meta.url).href;

function asking(port) {
  Position.server({ addr: "127.0.0.1", port });
  return { [Symbol.dispose]: () => Position.server() };
}

async function serve(table) {
  const position = new Position(table, LOOPBACK);
  await position.start();
  return position;
}

async function udp(receive) {
  const socket = await bindUdp({ host: "127.0.0.1", port: 0 }, receive);
  return { ...socket, [Symbol.asyncDispose]: socket.close };
}

// The environment is shared by the tests that run in parallel, so these get a process.
async function runScript(code, flags, servers) {
  using folder = tempFolder();
  const config = new URL("../../deno.json", import.meta.url).pathname;
  const args = ["run", "--no-prompt", "-c", config, ...flags, folder.file("script.ts", code)];
  const env = { VSOA_POS_SERVER: servers };
  const { stdout, stderr } = await new Deno.Command(Deno.execPath(), { args, env }).output();
  assert.ok(stdout.length > 0, new TextDecoder().decode(stderr));
  return JSON.parse(new TextDecoder().decode(stdout));
}

Deno.test("a name is found whatever its case, until it is removed", async () => {
  await using position = await serve([row("Press", 3001)]);
  using _ = asking(position.address().port);
  const found = await new Promise((resolve) => lookup("PRESS", (_, saddr) => resolve(saddr)));
  assert.deepEqual(found, { domain: 2, addr: "127.0.0.1", port: 3001, security: false });
  await assert.rejects(resolveName("press", { domain: 10 }), { code: "NAME_NOT_FOUND" });
  assert.equal(position.remove("press"), true);
  await assert.rejects(lookup("press"), /cannot find "press": .* does not know the name/);
  assert.deepEqual(position.inspect().counters, { found: 1, missed: 2, malformed: 0 });
});

Deno.test("bad tables, names and taken ports are refused in words", async () => {
  for (const bad of [{ name: "" }, { addr: "press" }, { port: 0 }, { port: 1.5 }, { domain: 10 }]) {
    const field = new RegExp(Object.keys(bad)[0]);
    assert.throws(() => new Position([{ ...row("a", 1), ...bad }], LOOPBACK), field);
  }
  assert.throws(() => lookup("x".repeat(256)), { code: "INVALID_ARGUMENT" });
  const first = await serve([]);
  await using second = new Position([], first.address());
  await assert.rejects(second.start(), { code: "LISTEN_FAILED" });
  await first.close();
  await second.start();
  assert.equal(second.inspect().state, "answering");
  await assert.rejects(first.start(), { code: "CLOSED" });
});

Deno.test("a stop or a close while the port is being bound holds", async () => {
  await using position = new Position([], LOOPBACK);
  const started = position.start();
  position.stop();
  await started;
  assert.equal(position.inspect().state, "paused");
  await position.start();
  assert.equal(position.inspect().state, "answering");
  const other = new Position([], LOOPBACK);
  await Promise.all([assert.rejects(other.start(), { code: "CLOSED" }), other.close()]);
});

Deno.test("junk and stray answers get no reply, and a failing onquery is a miss", async () => {
  await using position = await serve([]);
  position.onquery = (name, _domain, callback) => {
    if (name === "throws") throw new Error("broken");
    callback({ addr: "nonsense", port: 1 });
  };
  const replies = [];
  await using socket = await udp((reply) => replies.push(String(reply)));
  const junk = ["{", "null", "[]", '{"name":5}', '{"name":"a","addr":"::1"}', "[".repeat(9000)];
  for (const text of [...junk, '{"name":"throws"}', '{"name":"bad"}']) {
    socket.send(bytes(text), { host: "127.0.0.1", port: position.address().port });
  }
  await eventually(() => assert.deepEqual(replies, ["{}", "{}"]));
  assert.equal(position.inspect().counters.malformed, junk.length);
});

Deno.test("only the server that was asked can answer, and a lookup can be given up", async () => {
  const answer = (port) => bytes(JSON.stringify(row("a", port)));
  await using stranger = await udp(() => {});
  const controller = new AbortController();
  await using server = await udp((question, from) => {
    const { name } = JSON.parse(question);
    if (name === "silent") return controller.abort(new Error("enough"));
    stranger.send(answer(666), from);
    server.send(answer(name === "a" ? 3001 : 70_000), from);
  });
  using _ = asking(server.port);
  assert.equal((await lookup("a")).port, 3001);
  await assert.rejects(lookup("b"), /gave a bad address: port/);
  await assert.rejects(resolveName("silent", { signal: controller.signal }), /enough/);
});

Deno.test("the environment's servers come first, then the file's; a chosen one is alone", async () => {
  using folder = tempFolder();
  const file = folder.file("vsoa.pos", "# plant\r\n127.0.0.4 55\r\n::1\t56\n[::1] 57\nx 0\n");
  const { all, notes, chosen } = await runScript(
    `import { choosePositionServer, positionServers } from "${moduleUrl("position_servers")}";
    const notes = [];
    const list = () => [...positionServers((note) => notes.push(note), ${JSON.stringify(file)})]
      .map(({ host, port }) => host + " " + port);
    const all = list();
    choosePositionServer({ addr: "127.0.0.9", port: 9 });
    console.log(JSON.stringify({ all, notes, chosen: list() }));`,
    ["-E", "-R"],
    "127.0.0.2:1, [::1]:2,127.0.0.3,a:b",
  );
  assert.deepEqual(all, [
    "127.0.0.2 1",
    "::1 2",
    "127.0.0.3 54",
    "127.0.0.4 55",
    "::1 56",
    "::1 57",
  ]);
  assert.deepEqual(notes.map((note) => note.split(" in ")[0]), ['"a:b"', '"x 0"']);
  assert.deepEqual(chosen, ["127.0.0.9 9"]);
});

Deno.test("a lookup goes on to the next server, and copes with denied permissions", async () => {
  await using ignorant = await serve([]);
  await using knowing = await serve([row("press", 3001)]);
  const servers = [ignorant, knowing].map((one) => `127.0.0.1:${one.address().port}`).join();
  const code = `import { lookup } from "${moduleUrl("lookup")}";
    console.log(JSON.stringify(await lookup("press").catch((e) => [e.code, e.message])));`;
  assert.equal((await runScript(code, ["-E", "--allow-net=127.0.0.1"], servers)).port, 3001);
  assert.equal(ignorant.inspect().counters.missed, 1);
  assert.match((await runScript(code, ["-E"], servers))[1], /was not asked.*net access/);
  const [kind, message] = await runScript(code, [], servers);
  assert.equal(kind, "NO_POSITION_SERVER");
  assert.match(message, /VSOA_POS_SERVER cannot be read.*vsoa\.pos cannot be read/);
});
