import { Buffer } from "node:buffer";
import { logixDriver } from "../../src/logix/driver.ts";
import { assert } from "../support/assert.ts";
import { eventually, freePort } from "../support/world.ts";
import { connected } from "./connected.ts";

const SPEED = { tags: { Speed: "DINT" } };
const pair = (members) => ({ types: { Pair: members }, tags: { P: "Pair" } });

Deno.test("discovery finds every tag across pages, and reports each request", async () => {
  const many = Array.from(
    { length: 300 },
    (_, n) => [`${n % 2 ? "Program:Main." : ""}T${n}`, "INT"],
  );
  const Wide = Object.fromEntries(Array.from({ length: 90 }, (_, n) => [`Member${n}`, "DINT"]));
  const tags = { ...Object.fromEntries(many), Grid: "DINT[2,3]", Bools: "BOOL[64]", W: "Wide" };
  await using world = await connected({ types: { Wide }, tags });
  const found = new Map(world.link.discovered.map((tag) => [tag.name, tag]));
  assert.deepEqual([...found.keys()].sort(), Object.keys(tags).sort());
  assert.deepEqual(found.get("Grid"), {
    id: found.get("Grid").id,
    name: "Grid",
    type: { code: 0xc4, sint: null, string: "DINT" },
    structure: false,
    dimensions: [2, 3],
  });
  const { type, structure } = found.get("W");
  assert.deepEqual([type.code, type.string, structure], [0xa0, "Wide", true]);
  assert.deepEqual(
    ["grid", "Grid[0,1].3", "Bools", "W.Member89", "Nothing"].map(world.link.typeOf),
    ["DINT[2,3]", "BOOL", "BOOL[64]", "DINT", undefined],
  );
  let progress = 0;
  const services = await world.servicesOf(() => world.reconnect(() => progress++));
  // Registering the session and opening the connection count as one step.
  assert.equal(progress, services.length - 1);
});

Deno.test("the slot is honoured, and a wrong one is named", async () => {
  await using world = await connected({ ...SPEED, slot: 3 }, { slot: 3 });
  assert.equal(await world.read("Speed"), 0);
  await assert.rejects(connected({ ...SPEED, slot: 3 }), /Check the slot/);
  for (const options of [{ slot: 256 }, { slot: 1.5 }, { encoding: "ascii" }]) {
    assert.throws(() => logixDriver({ host: "127.0.0.1", ...options }), { code: "INVALID_OPTION" });
  }
});

Deno.test("a Micro800 gets one request in each packet", async () => {
  const tags = { A: "DINT", B: "REAL", S: "STRING", On: "BOOL" };
  await using world = await connected({ tags, micro800: true }, { micro800: true });
  await world.write({ A: 1, B: 2.5, S: "hello", On: true, "A.2": true });
  const services = await world.servicesOf(async () =>
    assert.deepEqual(await world.link.read(Object.keys(tags)), [5, 2.5, "hello", true])
  );
  assert.deepEqual(services, Array(4).fill(0x4c));
});

for (const micro800 of [false, true]) {
  const family = micro800 ? "Micro800" : "Logix";
  const changed = { code: "LINK_LOST", message: /its program has changed/ };

  Deno.test(`${family}: after a download nothing is decoded until the tags are found again`, async () => {
    for (const ask of [(link) => link.read(["Speed"]), (link) => link.ping()]) {
      await using world = await connected({ ...SPEED, micro800 }, { micro800 });
      world.plc.download({ tags: { Speed: "REAL" } });
      world.plc.set("Speed", 1.5);
      await assert.rejects(ask(world.link), changed);
      assert.equal(world.losses.length, 1);
      assert.deepEqual(await (await world.reconnect()).read(["Speed"]), [1.5]);
    }
  });

  Deno.test(`${family}: after a download no write is sent, and the caller is told so`, async () => {
    await using world = await connected({ ...SPEED, micro800 }, { micro800 });
    world.plc.download({ tags: { Speed: "REAL" } });
    const unsent = { code: "NOT_CONNECTED", message: /Nothing was written/ };
    await assert.rejects(world.write({ "Speed.30": true }), unsent);
    assert.deepEqual([world.writes(), world.losses], [0, []]);
    await eventually(() => assert.match(world.losses[0].message, changed.message));
  });
}

Deno.test("a download that only swaps two members is noticed", async () => {
  await using world = await connected(pair({ A: "DINT", B: "DINT" }));
  world.plc.download(pair({ B: "DINT", A: "DINT" }));
  await assert.rejects(world.read("P"), /its program has changed/);
});

Deno.test("a download in the middle of a long write stops the rest", async () => {
  const program = { tags: { A: "DINT[1000]" } };
  await using world = await connected(program);
  world.relay.onReply = (chunk) => (chunk[46] === 0xd3 && world.plc.download(program), [chunk]);
  await assert.rejects(world.write({ A: Array(1000).fill(1) }), { code: "LINK_LOST" });
  assert.equal(world.writes(), 1);
});

Deno.test("replies that come a byte at a time are put together", async () => {
  const split = (relay) => relay.onReply = (chunk) => Array.from(chunk, (byte) => Buffer.of(byte));
  await using world = await connected(SPEED, {}, split);
  world.plc.set("Speed", 12345);
  assert.equal(await world.read("Speed"), 12345);
});

Deno.test("a damaged reply ends the link, and gives no value", async () => {
  const flip = (at) => (chunk) => (chunk[at] ^= 1, chunk);
  const cutShort = (chunk) => (chunk[2] -= 2, chunk.subarray(0, -2));
  const cases = [
    [flip(0), /not valid/],
    [flip(4), /not valid/],
    [flip(8), /refused the session \(status 0001\)/],
    [flip(44), /answered another request/],
    [flip(46), /not valid/],
    [flip(50), /not valid/],
    [cutShort, /not valid/],
  ];
  for (const [damage, message] of cases) {
    await using world = await connected(SPEED);
    world.relay.onReply = (chunk) => [damage(chunk)];
    await assert.rejects(world.read("Speed"), { code: "LINK_LOST", message });
    await assert.rejects(world.link.ping(), { code: "LINK_LOST", message });
    assert.equal(world.losses.length, 1);
  }
});

Deno.test("an old reply is never given to a later request", async () => {
  await using world = await connected(SPEED);
  let first;
  world.relay.onReply = (chunk) => [first ??= chunk];
  await world.read("Speed");
  await assert.rejects(world.read("Speed"), /answered another request/);
});

Deno.test("closing rejects what waits, frees the connection and reports no loss", async () => {
  await using world = await connected(SPEED);
  world.relay.onReply = () => [];
  const waiting = world.read("Speed");
  world.link.close();
  await assert.rejects(waiting, { code: "LINK_LOST", message: /was closed/ });
  await eventually(() => assert.equal(world.plc.connections, 0));
  assert.deepEqual(world.losses, []);
});

Deno.test("a ping travels on the connection, which keeps it from expiring", async () => {
  await using world = await connected(SPEED);
  const commands = [];
  world.relay.onRequest = (chunk) => (commands.push(chunk[0]), [chunk]);
  await world.link.ping();
  assert.deepEqual(commands, [0x70]);
});

Deno.test("a link that is cut is reported once, and an absent controller in plain words", async () => {
  await using world = await connected(SPEED);
  await world.relay.cut();
  await eventually(() => assert.equal(world.losses.length, 1));
  const absent = logixDriver({ host: "127.0.0.1", port: freePort() }, String).open(() => {});
  await assert.rejects(absent.ready, { code: "LINK_LOST", message: /connection was refused/ });
});
