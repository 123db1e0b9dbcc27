import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { TagFault } from "../../actors/plc/driver.ts";
import { formatSteps, parseTagPath } from "../../src/logix/address.ts";
import { uint32 } from "../../src/logix/cip.ts";
import { logixDriver } from "../../src/logix/driver.ts";
import { LogixSimulator } from "../../src/testing/logix_simulator.ts";
import { assert } from "../support/assert.ts";
import { assertClear, fuzz, outcomeOf } from "./fuzz.ts";
import { mutants, textEdits } from "./mutate.ts";
import { damages, wireTo } from "./plc_wire.ts";

const PROGRAM = {
  types: {
    Motor: { On: "BOOL", Trim: "SINT", Hours: "LINT" },
    Recipe: { Name: "STRING", Flags: "BOOL[32]", M: "Motor[2]" },
  },
  tags: { A: "DINT", B: "DINT", Grid: "INT[2,3]", Big: "DINT[150]", "Program:Main.R": "Recipe" },
};
const NUMBERS = { A: 0x11223344, B: 0x55667718 };
const TAGS = ["A", "B", "Grid", "Big", "Program:Main.R", "Program:Main.R.Flags[3]", "Grid[1,1].2"];

/** Sets the length of the packet, and that of its data item. */
function mend(packet) {
  if (packet.length < 24) return;
  packet.writeUInt16LE(packet.length - 24, 2);
  const dataAt = packet[0] === 0x70 ? 44 : 40;
  if (packet.length >= dataAt) packet.writeUInt16LE(packet.length - dataAt, dataAt - 2);
}

function rig() {
  const stack = new DisposableStack();
  const plc = new LogixSimulator(PROGRAM);
  for (const [tag, value] of Object.entries(NUMBERS)) plc.set(tag, value);
  const wire = stack.use(wireTo(plc, mend));
  const link = logixDriver({ host: "127.0.0.1" }, (tag) => tag).open(() => {});
  stack.defer(() => link.close());
  return Object.assign(stack, { wire, link });
}

async function readsTruly({ wire, link }, isShifted) {
  const read = link.ready.then(() => link.read(TAGS));
  const { value: readings } = await outcomeOf(() => wire.settle(read));
  if (!readings) return false;
  for (const reading of readings) if (reading instanceof TagFault) assertClear(reading.reason);
  const heard = Buffer.concat(wire.replies);
  for (const [index, truth] of Object.values(NUMBERS).entries()) {
    const reading = readings[index];
    if (reading instanceof TagFault) continue;
    if (!isShifted && heard.includes(uint32(truth))) assert.equal(reading, truth);
    else assert.ok(typeof reading === "number" && heard.includes(uint32(reading)), `${reading}`);
  }
  return true;
}

/** How many replies `work` takes when nothing is damaged. */
async function repliesTo(work) {
  using at = rig();
  await at.link.ready;
  await work(at);
  return at.wire.replies.length;
}

Deno.test("damaged sessions, tag lists and templates give true values or a clear error", async () => {
  const among = await repliesTo(() => {});
  await fuzz("CIP discovery", 2, damages, async (damage) => {
    using at = rig();
    at.wire.damage(damage, among);
    return await readsTruly(at, false);
  });
});

Deno.test("a damaged CIP read gives no value that its bytes did not hold", async () => {
  const among = await repliesTo(({ wire, link }) => (wire.replies = [], link.read(TAGS)));
  await fuzz("CIP reads", 1.5, damages, async (damage) => {
    using at = rig();
    await at.link.ready;
    at.wire.damage(damage, among);
    return await readsTruly(at, damage.edits.length > 1);
  });
});

Deno.test("a CIP write is done only if a reply says so for each tag", () =>
  fuzz("CIP writes", 1.5, fc.tuple(damages, fc.boolean()), async ([damage, isGroup]) => {
    using at = rig();
    await at.link.ready;
    // The stamp, the write, and the stamp again.
    at.wire.damage({ ...damage, reply: 1 }, 3);
    const writes = (isGroup ? ["A", "B"] : ["A"]).map((tag) => ({ tag, value: 5 }));
    const { error } = await outcomeOf(() => at.wire.settle(at.link.write(writes)));
    const successes = at.wire.replies[1].toString("latin1", 46).match(/\xcd.[\0]./gs) ?? [];
    if (!error) assert.ok(successes.length >= writes.length);
    return !error;
  }));

Deno.test("a Logix path is refused clearly, or means the same when written out", () => {
  const paths = mutants(
    ["Speed", "Program:Main.Motors[2].Status.5", "Grid[1, 2,3]", "Local:1:I.Data", "Levels[0]{10}"],
    textEdits(..."[]{}()/_", "Program:", "[1]"),
  );
  return fuzz("Logix paths", 10, paths.map(String), async (text) => {
    const { value } = await outcomeOf(() => parseTagPath(text));
    if (!value) return false;
    const { program, steps, bit, count } = value;
    const ending = bit !== undefined ? `.${bit}` : count ? `{${count}}` : "";
    const written = `${program ? `Program:${program}.` : ""}${formatSteps(steps)}${ending}`;
    assert.deepEqual(parseTagPath(written), value);
    return true;
  });
});
