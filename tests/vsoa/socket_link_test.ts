import { frame, FrameType } from "../../actors/messages.ts";
import { fakeTime } from "../../src/testing/fake_time.ts";
import { SocketLink } from "../../src/vsoa/socket_link.ts";
import { assert } from "../support/assert.ts";

/** A link on a socket that never takes what it is given. */
function linkOn(write = () => {}, tell = () => {}) {
  return new SocketLink(
    { on() {}, destroy() {}, write, writableLength: 1 },
    "peer",
    Infinity,
    tell,
  );
}

Deno.test("what is sent in one turn goes out in one write", async () => {
  const writes = [];
  const link = linkOn((bytes) => writes.push(bytes.length));
  for (let n = 0; n < 100; n++) link.send(frame(FrameType.PING));
  await Promise.resolve();
  assert.deepEqual(writes, [2000]);
});

Deno.test("a write that throws ends its own link, and strands no other", async () => {
  using time = fakeTime();
  const heard = [];
  const broken = linkOn(() => assert.fail("boom"), ({ error }) => heard.push(error.detail));
  const sound = linkOn((bytes) => heard.push(bytes.length));
  for (const link of [broken, sound]) link.send(frame(FrameType.PING));
  await time.advance(0);
  assert.deepEqual([heard.sort(), broken.open, sound.open], [[20, "peer: boom"], false, true]);
});

Deno.test("a write that is not taken in time ends the link, by the latest time-out", async () => {
  using time = fakeTime();
  const links = [linkOn(), linkOn(), linkOn()];
  for (const link of links) {
    link.setSendTimeout(100);
    link.send(frame(FrameType.PING));
  }
  const openAfter = async (ms) => (await time.advance(ms), links.map(({ open }) => open));
  assert.deepEqual(await openAfter(50), [true, true, true]);
  links[1].setSendTimeout(1000);
  links[2].setSendTimeout(0);
  assert.deepEqual(await openAfter(100), [false, true, true]);
  assert.deepEqual(await openAfter(1000), [false, false, true]);
});
