import { lookup } from "../../src/vsoa/lookup.ts";
import { Position } from "../../src/vsoa/position.ts";
import { assert } from "../support/assert.ts";
import { peerTest, startPeer } from "../support/peer.ts";
import { freePort } from "../support/world.ts";

const V4 = { domain: 2, addr: "127.0.0.1", port: 3001, security: true };
const V6 = { domain: 10, addr: "::1", port: 3002, security: false };
const TABLE = [{ name: "Press", ...V6 }, { name: "Press", ...V4 }];

peerTest("the official lookup works with our position server", async () => {
  await using position = new Position(TABLE, { addr: "127.0.0.1", port: 0 });
  position.onquery = (name, _domain, callback) => callback(name === "late" ? V4 : undefined);
  await position.start();
  const { port } = position.address();
  await using peer = startPeer("vsoa_position");
  assert.deepEqual(await peer.lookup(port, "PRESS"), { name: "press", ...V6 });
  assert.deepEqual(await peer.lookup(port, "press", 2), { name: "press", ...V4 });
  assert.deepEqual(await peer.lookup(port, "late"), { name: "late", ...V4 });
  await assert.rejects(peer.lookup(port, "nobody"), /Not found/);
});

peerTest("our lookup works with the official position server", async () => {
  await using peer = startPeer("vsoa_position");
  const port = freePort();
  await peer.serve(TABLE, port, { late: V4 });
  Position.server({ addr: "127.0.0.1", port });
  using _ = { [Symbol.dispose]: () => Position.server() };
  assert.deepEqual(await lookup("PRESS"), V6);
  assert.deepEqual(await lookup("press", undefined, 2), V4);
  assert.deepEqual(await lookup("late"), V4);
  await assert.rejects(lookup("nobody"), { code: "NAME_NOT_FOUND", message: /does not know/ });
});
