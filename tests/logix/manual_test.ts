// The driver against the worked byte examples of Rockwell's 1756-PM020, with no simulator between.
import { Buffer } from "node:buffer";
import { instancePath, symbolPath } from "../../src/logix/cip.ts";
import { describeTags, listTags } from "../../src/logix/discovery.ts";
import { discoverProgram } from "../../src/logix/program_watch.ts";
import { LogixReader } from "../../src/logix/reader.ts";
import { decodeReply, encodeRequest } from "../../src/logix/transport.ts";
import { writeAll } from "../../src/logix/writer.ts";
import { assert } from "../support/assert.ts";

const bytes = (hex) => Buffer.from(hex.replaceAll(" ", ""), "hex");
const text = (ascii) => Buffer.from(ascii, "latin1").toString("hex");

/** A channel that takes just these requests, in this order, and gives these replies. */
function scripted(...script) {
  return {
    send(request) {
      const [expected, reply] = script.shift() ?? [""];
      assert.equal(encodeRequest(request).toString("hex"), bytes(expected).toString("hex"));
      return Promise.resolve(decodeReply(bytes(reply), request));
    },
    [Symbol.dispose]: () => assert.deepEqual(script, []),
  };
}

async function controllerWith(channel, tags) {
  const symbols = Object.entries(tags)
    .map(([name, [typeWord, ...dimensions]], id) => ({ id, name, typeWord, dimensions }));
  const catalogue = await describeTags(channel, symbols, true);
  const watch = { confirm: () => Promise.resolve() };
  return { channel, catalogue, watch, encoding: "latin1", canGroup: true, listedAt: Infinity };
}

async function read(tags, addresses, ...script) {
  using channel = scripted(...script);
  return await new LogixReader(await controllerWith(channel, tags), addresses).read();
}

async function write(tags, values, ...script) {
  using channel = scripted(...script);
  const writes = Object.entries(values).map(([tag, value]) => ({ tag, address: tag, value }));
  await writeAll(await controllerWith(channel, tags), writes);
}

const TOTAL_COUNT = "06 91 0A 54 6F 74 61 6C 43 6F 75 6E 74";
const CONTROL_WORD = "07 91 0B 43 6F 6E 74 72 6F 6C 57 6F 72 64 00";
const SINTS = Array.from({ length: 1750 }, (_, index) => index % 127);
const sints = (from, to) => Buffer.from(SINTS.slice(from, to)).toString("hex");

Deno.test("Read Tag", async () => {
  const exchange = [`4C ${TOTAL_COUNT} 01 00`, "CC 00 00 00 C4 00 16 02 00 00"];
  assert.deepEqual(await read({ TotalCount: [0xc4] }, ["TotalCount"], exchange), [534]);
});

Deno.test("Read Tag Fragmented", async () => {
  const [value] = await read(
    { TotalCount: [0x20c2, 1750] },
    ["TotalCount"],
    [`52 ${TOTAL_COUNT} D6 06 00 00 00 00`, `D2 00 06 00 C2 00 ${sints(0, 490)}`],
    [`52 ${TOTAL_COUNT} D6 06 EA 01 00 00`, `D2 00 06 00 C2 00 ${sints(490, 980)}`],
    [`52 ${TOTAL_COUNT} D6 06 D4 03 00 00`, `D2 00 06 00 C2 00 ${sints(980, 1470)}`],
    [`52 ${TOTAL_COUNT} D6 06 BE 05 00 00`, `D2 00 00 00 C2 00 ${sints(1470)}`],
  );
  assert.deepEqual(value, SINTS);
});

Deno.test("Write Tag", () =>
  write({ CartonSize: [0xc4] }, { CartonSize: 14 }, [
    "4D 06 91 0A 43 61 72 74 6F 6E 53 69 7A 65 C4 00 01 00 0E 00 00 00",
    "CD 00 00 00",
  ]));

Deno.test("Write Tag Fragmented", () =>
  write(
    { TotalCount: [0x20c2, 1750] },
    { TotalCount: SINTS },
    [`53 ${TOTAL_COUNT} C2 00 D6 06 00 00 00 00 ${sints(0, 474)}`, "D3 00 00 00"],
    [`53 ${TOTAL_COUNT} C2 00 D6 06 DA 01 00 00 ${sints(474, 948)}`, "D3 00 00 00"],
    [`53 ${TOTAL_COUNT} C2 00 D6 06 B4 03 00 00 ${sints(948, 1422)}`, "D3 00 00 00"],
    [`53 ${TOTAL_COUNT} C2 00 D6 06 8E 05 00 00 ${sints(1422)}`, "D3 00 00 00"],
  ));

Deno.test("Read Modify Write, with the manual's two masks one at a time", async () => {
  const change = (values, masks) =>
    write({ ControlWord: [0xc4] }, values, [`4E ${CONTROL_WORD} 04 00 ${masks}`, "CE 00 00 00"]);
  await change({ "ControlWord.2": true }, "04 00 00 00 FF FF FF FF");
  await change({ "ControlWord.5": false }, "00 00 00 00 DF FF FF FF");
});

Deno.test("Multiple Service Packet", async () => {
  const readings = await read({ parts: [0xc4], ControlWord: [0xc4] }, ["parts", "ControlWord"], [
    "0A 02 20 02 24 01 02 00 06 00 12 00 4C 04 91 05 70 61 72 74 73 00 01 00" +
    `4C ${CONTROL_WORD} 01 00`,
    "8A 00 00 00 02 00 06 00 10 00 CC 00 00 00 C4 00 2A 00 00 00 CC 00 00 00 C4 00 DC 01 00 00",
  ]);
  assert.deepEqual(readings, [42, 476]);
});

const ATTRIBUTES = [
  "03 03 20 6C 25 00 E9 02 04 00 04 00 05 00 02 00 01 00",
  "83 00 00 00 04 00 04 00 00 00 1E 00 00 00 05 00 00 00 20 00 00 00" +
  "02 00 00 00 04 00 01 00 00 00 CD 9E",
];
const READ_TEMPLATE = "4C 03 20 6C 25 00 E9 02 00 00 00 00 61 00";
const TEMPLATE = "0000C20000000000 0000C10000000000 0C00C32004000000 0000CA001C000000" +
  text("STRUCT_B;nEBECEAHA\0ZZZZZZZZZZSTRUCT_B0\0pilot_on\0hourlyCount\0rate\0");
const SUMMARY = { MachineSummary: [0x82e9] };
const READ_SUMMARY = "4C 08 91 0E 4D 61 63 68 69 6E 65 53 75 6D 6D 61 72 79 01 00";
const SUMMARY_BYTES =
  "01000000 0000 0100 0200 0300 0400 0500 0600 0700 0800 0900 0A00 0B00 0000803F";

Deno.test("a template, and the structure that it describes", async () => {
  // The example, and one with a longer title whose last name ends without a terminator.
  for (const template of [TEMPLATE, TEMPLATE.replace(text(";n"), text(";nE")).slice(0, -2)]) {
    const [value] = await read(
      SUMMARY,
      ["MachineSummary"],
      ATTRIBUTES,
      [READ_TEMPLATE, `CC 00 00 00 ${template}`],
      [READ_SUMMARY, `CC 00 00 00 A0 02 CD 9E ${SUMMARY_BYTES}`],
    );
    assert.deepEqual(value, { pilot_on: true, hourlyCount: [...Array(12).keys()], rate: 1 });
  }
});

Deno.test("a reply of another type or size is not decoded", async () => {
  const cases = [
    [`A0 02 CE 9E ${SUMMARY_BYTES}`, /another type/],
    [`A0 02 CD 9E ${SUMMARY_BYTES.slice(0, -2)}`, /31 bytes in place of 32/],
  ];
  for (const [reply, reason] of cases) {
    const [fault] = await read(
      SUMMARY,
      ["MachineSummary"],
      ATTRIBUTES,
      [READ_TEMPLATE, `CC 00 00 00 ${TEMPLATE}`],
      [READ_SUMMARY, `CC 00 00 00 ${reply}`],
    );
    assert.match(fault.reason, reason);
  }
});

Deno.test("a template that is cut short or refused costs only its own tags", async () => {
  const cases = [
    [`CC 00 00 00 ${TEMPLATE.slice(0, -6)}`, /cut short/],
    ["CC 00 00 00 00 00 C2", /cut short/],
    ["CC 00 06 00", /cut short/],
    ["CC 00 0F 00", /access is denied/],
    [`CC 00 00 00 ${TEMPLATE.replace("CA001C", "CA001E")}`, /rate lies outside/],
    [`CC 00 00 00 ${TEMPLATE.replace("CA001C", "E9821C")}`, /nested more than 32 deep/],
  ];
  for (const [reply, reason] of cases) {
    const [fault, value] = await read(
      { ...SUMMARY, TotalCount: [0xc4] },
      ["MachineSummary", "TotalCount"],
      ATTRIBUTES,
      [READ_TEMPLATE, reply],
      [`4C ${TOTAL_COUNT} 01 00`, "CC 00 00 00 C4 00 16 02 00 00"],
    );
    assert.match(fault.reason, reason);
    assert.equal(value, 534);
  }
});

// The manual's examples ask for the name and the type. The driver adds attribute 8, the dimensions.
const LIST = "03 00 01 00 02 00 08 00";
const SCALAR = "00".repeat(12);

Deno.test("the tag list goes on after the last instance of a page, and into each program", async () => {
  const program = text("Program:MainProgram");
  using channel = scripted(
    [
      `55 03 20 6B 25 00 00 00 ${LIST}`,
      `D5 00 06 00 345D0000 0A00 ${text("Parts_Dest")} C300 ${SCALAR}`,
    ],
    [`55 03 20 6B 25 00 35 5D ${LIST}`, `D5 00 06 00 FFFF0000 1300 ${program} 6810 ${SCALAR}`],
    [
      `55 04 20 6B 26 00 00 00 01 00 ${LIST}`,
      `D5 00 00 00 00000100 0300 ${text("__A")} C400 ${SCALAR}`,
    ],
    [
      `55 0E 91 13 ${program} 00 20 6B 25 00 00 00 ${LIST}`,
      `D5 00 00 00 01000000 0100 42 C103 ${SCALAR}`,
    ],
  );
  const { discovered } = await describeTags(channel, await listTags(channel), true);
  assert.deepEqual(discovered.map(({ id, name, type }) => [id, name, type.code, type.string]), [
    [0x5d34, "Parts_Dest", 0xc3, "INT"],
    [1, "Program:MainProgram.B", 0xc1, "BOOL"],
  ]);
});

Deno.test("a tag list that gets no further is not asked for again", async () => {
  using channel = scripted([`55 03 20 6B 25 00 00 00 ${LIST}`, "D5 00 06 00"]);
  await assert.rejects(listTags(channel), /not valid EtherNet/);
});

Deno.test("changes are detected by five attributes of class 0xAC", async () => {
  const ask = "03 03 20 AC 25 00 01 00 05 00 01 00 02 00 03 00 04 00 0A 00";
  const stamp = "83 00 00 00 0500 0100 0000 0500 0200 0000 0100" +
    "0300 0000 03B280C5 0400 0000 03B280C5 0A00 0000 F8DE47B8";
  const cases = [
    [stamp, stamp.replace("F8DE", "F9DE"), /program has changed/],
    [stamp, "83 00 05 00", /download is in progress/],
    ["83 00 10 00", stamp, /program has changed/],
  ];
  for (const [before, after, reason] of cases) {
    using channel = scripted(
      [ask, before],
      [`55 03 20 6B 25 00 00 00 ${LIST}`, "D5 00 00 00"],
      [ask, before],
      [ask, before],
      [ask, after],
    );
    const { watch } = await discoverProgram(channel, false, () => {});
    await watch.confirm();
    await assert.rejects(watch.confirm(), reason);
  }
});

Deno.test("indexes and instances take as many bytes as they need", () => {
  const path = symbolPath(["a", [5, 257, 70_000]]);
  assert.deepEqual(path, bytes("91 01 61 00 28 05 29 00 01 01 2A 00 70 11 01 00"));
  assert.deepEqual(instancePath(0x6b, 0xf68f), bytes("20 6B 25 00 8F F6"));
});

Deno.test("a write that is refused is named, and its other fragments are not sent", async () => {
  await assert.rejects(
    write(
      { TotalCount: [0x20c2, 1750], ControlWord: [0xc4] },
      { TotalCount: SINTS, ControlWord: 1 },
      [`53 ${TOTAL_COUNT} C2 00 D6 06 00 00 00 00 ${sints(0, 474)}`, "D3 00 10 01 02 28"],
      [`4D ${CONTROL_WORD} C4 00 01 00 01 00 00 00`, "CD 00 00 00"],
    ),
    { code: "REFUSED", message: /TotalCount: safety memory .*10\/2802\)\. The rest was written/ },
  );
});
