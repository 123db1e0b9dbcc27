import { once } from "node:events";
import { Position } from "../../src/vsoa/position.ts";
import { Robot } from "../../src/vsoa/robot.ts";
import { Server } from "../../src/vsoa/server.ts";
import { assert } from "../support/assert.ts";
import { eventually } from "../support/world.ts";

const QUICKLY = { reconnectDelay: 5, maxReconnectDelay: 20 };

async function serve(name, options = {}) {
  const server = new Server({ info: { name }, ...options });
  server.on("/state", (cli, { seqno }) => cli.reply(0, seqno, { param: name }));
  await server.start({ addr: "127.0.0.1", port: 0 });
  return server;
}

function record(robot) {
  const seen = [];
  robot.on("connect", ({ name }) => seen.push(`connect ${name} ${robot.connected}`));
  robot.on("disconnect", () => seen.push(`disconnect ${robot.connected}`));
  robot.on("message", (url, { param }) => seen.push(`${url} ${param}`));
  return seen;
}

Deno.test("a robot fails over, subscribes again and fetches its consistency URLs", async () => {
  await using locked = await serve("locked", { passwd: "other" });
  await using first = await serve("first");
  await using second = await serve("second");
  await using robot = new Robot({
    servers: [locked.address(), first.address(), `vsoa://127.0.0.1:${second.address().port}`],
    subscribe: ["/a/", "/dropped"],
    consistent: ["/state"],
    ...QUICKLY,
  });
  const seen = record(robot);
  await once(robot, "message");
  await robot.client.subscribe("/added");
  await robot.client.unsubscribe("/dropped");
  await first.close();
  await eventually(() => assert.equal(seen.length, 5));
  second.publish("/a/b", { param: 1 });
  await once(robot, "message");
  assert.deepEqual(seen, [
    "connect first true",
    "/state first",
    "disconnect false",
    "connect second true",
    "/state second",
    "/a/b 1",
  ]);
  assert.deepEqual(["/added", "/dropped"].map((url) => second.isSubscribed(url)), [true, false]);
});

Deno.test("a robot looks its name up again, and follows a server that moved", async () => {
  await using first = await serve("first");
  await using second = await serve("second");
  await using position = new Position([], { addr: "127.0.0.1", port: 0 });
  await position.start();
  Position.server(position.address());
  using _ = { [Symbol.dispose]: () => Position.server() };
  await using robot = new Robot({ servers: ["vsoa://press"], ...QUICKLY });
  await eventually(() => assert.match(robot.inspect().problem, /press/));
  position.add({ name: "press", ...first.address() });
  assert.equal((await once(robot, "connect"))[0].name, "first");
  position.remove("press");
  position.add({ name: "press", ...second.address() });
  const [[info]] = await Promise.all([once(robot, "connect"), first.close()]);
  assert.equal(info.name, "second");
});

Deno.test("a failed GET is tried again, and a reply never follows a newer publish", async () => {
  await using server = await serve("one");
  let calls = 0;
  server.on(
    "/flaky",
    (cli, { seqno }) => cli.reply(++calls < 3 ? 130 : 0, seqno, { param: calls }),
  );
  server.on("/raced", (cli, { seqno }) => {
    server.publish("/raced", { param: "new" });
    cli.reply(0, seqno, { param: "old" });
  });
  const urls = ["/raced", "/flaky"];
  const servers = [server.address()];
  await using robot = new Robot({ servers, subscribe: urls, consistent: urls, ...QUICKLY });
  const seen = record(robot);
  robot.on("message", () => assert.fail("a listener's fault harms nothing"));
  await eventually(() => assert.equal(robot.inspect().state, "ready.current"));
  assert.deepEqual(seen, ["connect one true", "/raced new", "/flaky 3"]);
  assert.equal(robot.inspect().problem, undefined);
});

Deno.test("a robot refuses bad options at once, and can be closed while it connects", async () => {
  await using server = await serve("one");
  const servers = [server.address()];
  assert.throws(() => new Robot({ servers: [] }), /servers is empty/);
  for (const portless of ["127.0.0.1", "vsoa://127.0.0.1", "vsoa://[::1]"]) {
    assert.throws(() => new Robot({ servers: [portless] }), { code: "INVALID_ARGUMENT" });
  }
  assert.throws(() => new Robot({ servers, subscribe: "/a" }), /subscribe must be a list/);
  assert.throws(() => new Robot({ servers, reconnectDelay: 0 }), /reconnectDelay/);
  const robot = new Robot({ servers });
  await robot.close();
  assert.deepEqual([robot.inspect().state, robot.connected], ["closed", false]);
});
