// How fast a spool drains into Mosquitto, and what a sample takes on the wire.
//   deno task bench uplink
import { Backlog } from "../../actors/database/backlog.ts";
import { uplinkChild } from "../../src/host/record/uplink.ts";
import { startSystem } from "../../src/mod.ts";
import { assert } from "../support/assert.ts";
import { startMosquitto } from "../support/mosquitto.ts";
import { eventually, tempFolder } from "../support/world.ts";
import { printFigure, rounded } from "./harness.ts";

const TAGS = 1000;
const POLLS = 100;

using folder = tempFolder();
await using broker = await startMosquitto();
const { heard } = await broker.observe("+/+/tags/#");
const backlog = new Backlog();
for (let poll = 0; poll < POLLS; poll++) {
  backlog.add(Array.from({ length: TAGS }, (_, tag) => ({
    plc: "press",
    tag: `TAG_${tag}`,
    time: Date.now(),
    quality: "good",
    value: poll + tag / 100,
  })));
}
const config = { name: "line1", data: folder.path, spool: { limit: 1e9 } };
const began = performance.now();
const uplink = uplinkChild(config, { broker: broker.url }, backlog);
await using _system = await startSystem({ id: "bench", children: [uplink] });
await eventually(() => assert.equal(heard.length, TAGS * POLLS), 600_000);
const rate = heard.length / (performance.now() - began) * 1000;
// A publish at QoS 1 has seven bytes beside its topic and payload.
const bytes = heard.reduce((sum, { topic, text }) => sum + topic.length + text.length + 7, 0);
printFigure("A spool drains to a Mosquitto subscriber", `${rounded(rate)} samples/s`);
printFigure("A sample as a publish", `${rounded(bytes / heard.length)} bytes`);
