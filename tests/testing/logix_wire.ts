import { Buffer } from "node:buffer";
import { Controller } from "../../src/testing/logix/controller.ts";
import { Project } from "../../src/testing/logix/project.ts";
import { Session } from "../../src/testing/logix/session.ts";
import { find, load, store } from "../../src/testing/logix/values.ts";
import { assert } from "../support/assert.ts";

export const bytes = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
export const hex = (text) => Buffer.from(text, "latin1").toString("hex");
export const le = (value, size = 2) =>
  Buffer.from(Uint32Array.of(value).buffer).toString("hex", 0, size);

/** A registered session with no socket under it, spoken to in hex. */
export function wire(project, model = {}) {
  const defaults = { slot: 0, micro800: false, largeConnections: true };
  const controller = new Controller({ ...defaults, ...model }, new Project(project, 0));
  const session = new Session(controller, () => self.hasHungUp = true);
  let [handle, id, sequence] = ["00000000", "", 0];
  const sized = (text) => le(bytes(text).length) + text;
  const self = {
    hasHungUp: false,
    get: (path) => load(find(controller.project, path)),
    set: (path, value) => store(find(controller.project, path), value, path),
    download: (next) => controller.project = new Project(next, 1),
    /** Sends a frame one byte at a time. */
    frame: (command, body, from = handle) =>
      [...bytes(command + le(bytes(body).length) + from + "00".repeat(16) + body)]
        .flatMap((byte) => session.answer(Buffer.of(byte)))[0],
    ask: (message) =>
      self.frame("6f00", `00000000 0000 0200 0000 0000 b200 ${sized(message)}`).subarray(40),
    /** Opens a connection that expires after 4 s. */
    open(size, route = "0100", isLarge = false) {
      const way = le(1e6, 4) + (isLarge ? le(0x42000000 | size, 4) : le(0x4200 | size));
      const path = `${le(route.length / 4 + 2, 1)} ${route} 20022401`;
      const reply = self.ask(
        `${isLarge ? "5b" : "54"} 02 20062401 0a05 00000000 11111111 0100 0200 03000000 ` +
          `00000000 ${way} ${way} a3 ${path}`,
      );
      if (reply[2] === 0) id = reply.toString("hex", 4, 8);
      return reply;
    },
    tell: (message, number = ++sequence) =>
      self.frame("7000", `00000000 0000 0200 a100 0400 ${id} b100 ${sized(le(number) + message)}`)
        ?.subarray(46),
    /** The id and type word of each symbol on the first page. */
    symbols() {
      const [reply, found] = [self.ask("55 03 20 6B 25 00 00 00 02 00 01 00 02 00"), {}];
      for (let at = 4; at < reply.length;) {
        const end = at + 6 + reply.readUInt16LE(at + 4);
        const symbol = { id: reply.readUInt32LE(at), type: reply.readUInt16LE(end) };
        found[reply.toString("latin1", at + 6, end)] = symbol;
        at = end + 2;
      }
      return found;
    },
    [Symbol.dispose]: () => session.close(),
  };
  handle = self.frame("6500", "0100 0000").toString("hex", 4, 8);
  return self;
}

export function assertBytes(actual, expected) {
  assert.equal(actual.toString("hex"), bytes(expected).toString("hex"));
}
