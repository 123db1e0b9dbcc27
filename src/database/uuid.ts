import { randomUUID } from "node:crypto";

let lastTime = 0;
let counter = 0;
let prefix = "";

/** A UUID of version 7. Those of one process sort in the order in which they were made. */
export function timeOrderedUuid(): string {
  const now = Date.now();
  if (now > lastTime || counter === 0xfff) {
    lastTime = Math.max(now, lastTime + 1);
    counter = 0;
    const hex = lastTime.toString(16).padStart(12, "0");
    prefix = `${hex.slice(0, 8)}-${hex.slice(8)}-`;
  }
  return prefix + (0x7000 + counter++).toString(16) + randomUUID().slice(18);
}
