import { Buffer } from "node:buffer";
import { EventEmitter } from "node:events";
import { setImmediate } from "node:timers/promises";
import * as fc from "fast-check";
import { useNetwork } from "../../src/net/network.ts";
import { byteEdits, mutate, place, split } from "./mutate.ts";

/** Which reply to damage and how. With `mends`, its outer lengths are made to fit again. */
export const damages = fc.record({
  reply: place,
  edits: byteEdits,
  mends: fc.constantFrom(true, true, true, false),
  cuts: fc.array(place, { maxLength: 3 }),
});

/** Leads the next connection straight to a simulator, and can damage one of its replies. */
export function wireTo(plc, mend) {
  const socket = Object.assign(new EventEmitter(), {
    writable: true,
    destroy: () => void (socket.writable = false),
    write(request) {
      for (const reply of conversation.answer(Buffer.from(request))) {
        if (reply) queueMicrotask(() => deliver(Buffer.from(reply)));
      }
    },
  });
  const conversation = plc.converse(() => {});
  let damage;

  function deliver(reply) {
    const isDue = wire.replies.length === damage?.reply;
    const bytes = isDue ? mutate(reply, damage.edits) : reply;
    if (isDue && damage.mends) mend(bytes);
    wire.replies.push(bytes);
    for (const piece of split(bytes, isDue ? damage.cuts : [])) {
      if (socket.writable) socket.emit("data", Buffer.from(piece));
    }
  }

  const wire = {
    replies: [],
    /** Damages one of the next `among` replies. */
    damage(given, among) {
      wire.replies = [];
      damage = { ...given, reply: given.reply % among };
    },
    /** Awaits `work`. If all falls silent first, it hangs up, in the place of the session's deadline. */
    async settle(work) {
      let isSettled = false;
      work.catch(() => {}).then(() => isSettled = true);
      for (let quiet = 0; quiet < 3 && !isSettled; quiet++) {
        const heard = wire.replies.length;
        await setImmediate();
        if (wire.replies.length > heard) quiet = -1;
      }
      if (!isSettled) socket.emit("close");
      return await work;
    },
    [Symbol.dispose]: () => (conversation.close?.(), useNetwork()),
  };
  useNetwork({ connect: () => (queueMicrotask(() => socket.emit("connect")), socket) });
  return wire;
}
