import { startHost } from "../../src/mod.ts";
import { LogixSimulator, S7Simulator } from "../../src/testing/mod.ts";
import { assert } from "../support/assert.ts";
import { gantry } from "../support/process.ts";
import { eventually, freePort, tempFolder } from "../support/world.ts";

async function plc(...args) {
  const { code, output } = await gantry(["plc", ...args]).ended;
  return [
    code,
    ...output.trim().split("\n").map((line) => line.startsWith("{") ? JSON.parse(line) : line),
  ];
}

Deno.test("plc read, write and browse work on an S7", async () => {
  await using s7 = new S7Simulator({ blocks: { 1: 100, 230: 7 } });
  const target = `s7://127.0.0.1:${(await s7.start()).port}?slot=2`;
  assert.deepEqual(await plc("write", target, "DB1.DBD4", "-1.5", "--type", "REAL"), [0, {
    address: "DB1.DBD4",
    value: -1.5,
    quality: "good",
  }]);
  await plc("write", target, "DB1,LINT8", "9007199254740993");
  assert.deepEqual([s7.get("DB1,REAL4"), s7.get("DB1,LINT8")], [-1.5, 9007199254740993n]);
  const [code, good, bad] = await plc("read", target, "DB1,REAL4", "DB2,B0");
  assert.deepEqual([code, good.value, bad.quality], [1, -1.5, "bad"]);
  assert.deepEqual(await plc("browse", target), [0, { block: "DB1", bytes: 100 }, {
    block: "DB230",
    bytes: 7,
  }]);
  assert.match(
    (await plc("read", target, "M10")).join(),
    /^1,gantry: "M10" is not a valid S7 address/,
  );
});

Deno.test("plc read, write and browse work on a Logix controller", async () => {
  await using logix = new LogixSimulator({ tags: { Name: "STRING", Grid: "INT[2,3]" } });
  const target = `logix://127.0.0.1:${(await logix.start()).port}`;
  assert.equal((await plc("write", target, "Name", "Batch 7"))[1].value, "Batch 7");
  assert.match((await plc("write", target, "Grid[0,0]", "abc")).join(), /^1,gantry: .*abc/);
  assert.deepEqual((await plc("read", target, "Grid"))[1].value, [[0, 0, 0], [0, 0, 0]]);
  const [, ...tags] = await plc("browse", target);
  assert.deepEqual(tags.find(({ address }) => address === "Grid"), {
    address: "Grid",
    type: "INT",
    dimensions: [2, 3],
  });
});

Deno.test("a target with a part that would be ignored is refused, and nothing is written", async () => {
  await using logix = new LogixSimulator({ tags: { Speed: "DINT" } });
  const { port } = await logix.start();
  const target = `logix://127.0.0.1:${port}`;
  const refusals = {
    [`${target}/2`]: /"\/2" has no meaning there/,
    [`${target}#slot=2`]: /"#slot=2" has no meaning there/,
    [`${target}?slot=2&slot=0`]: /"slot" is given twice/,
    [`${target}?port=${port}`]: /port cannot follow the \?/,
    [`logix://2@127.0.0.1:${port}`]: /takes no login/,
  };
  for (const [wrong, reason] of Object.entries(refusals)) {
    const [code, message] = await plc("write", wrong, "Speed", "5");
    assert.equal(code, 1, wrong);
    assert.match(message, reason);
  }
  assert.equal(logix.get("Speed"), 0);
  assert.equal((await plc("write", `${target}/?slot=0`, "Speed", "5"))[1].value, 5);
});

const gatewayFile = (host, s7Port, logixPort) =>
  `plcs:
  press:
    driver: s7
    host: ${host}
    port: ${s7Port}
    poll: 50ms
    tags: press.csv
  filler:
    driver: logix
    host: ${host}
    port: ${logixPort}
    poll: 50ms
    tags:
      SPEED: Program:Main.Motors[2].Speed
      FAULT: Status.3
      NAME: { address: Recipe.Name, type: STRING }
      FLAG: { address: "Flags[40]", type: BOOL }
`;
const PRESS =
  "name;address;min;max\nLEVEL;DB1,REAL0;10,5;20\nSTAMP;DB1,DTL4;;\nTEXT;DB2,S0.4;;\nLIST;DB2,INT10.3;;\n";

Deno.test("simulate serves a file's tags where the file expects them, and they move", async () => {
  using folder = tempFolder();
  folder.file("press.csv", PRESS);
  const file = folder.file("g.yaml", gatewayFile("127.0.0.1", freePort(), freePort()));
  await using simulator = gantry(["simulate", file]);
  await simulator.prints(/filler: 4 tags on 127.0.0.1/);
  await using host = await startHost(file);
  const names = {
    press: ["LEVEL", "STAMP", "TEXT", "LIST"],
    filler: ["SPEED", "FAULT", "NAME", "FLAG"],
  };
  for (const [plc, tags] of Object.entries(names)) {
    for (const tag of tags) {
      await eventually(() => assert.equal(host.tags.get(plc, tag).error, undefined));
    }
    const { value } = host.tags.get(plc, tags[0]);
    await eventually(() => assert.notEqual(host.tags.get(plc, tags[0]).value, value));
  }
  const { value } = host.tags.get("press", "LEVEL");
  assert.ok(value >= 10.5 && value <= 20);
  assert.equal((await simulator.stop("SIGINT")).code, 0);
});

Deno.test("simulate --run tries a whole gateway, and touches neither its PLCs nor its data", async () => {
  using folder = tempFolder();
  folder.file("press.csv", PRESS);
  await using simulator = gantry([
    "simulate",
    "--run",
    folder.file("g.yaml", `${gatewayFile("plc.invalid", 102, 44_818)}record: [{}]`),
  ]);
  await simulator.prints(/press is connected/);
  await simulator.prints(/filler is connected/);
  assert.equal((await simulator.stop("SIGTERM")).code, 0);
  assert.equal([...Deno.readDirSync(folder.path)].length, 2);
});

Deno.test("a mistake in a tag list is told with the list's own line", async () => {
  using folder = tempFolder();
  folder.file("press.csv", "name;address;scale\nA;M10;\n\nB;MW0;0\n");
  const { code, output } = await gantry([
    "check",
    folder.file("g.yaml", gatewayFile("127.0.0.1", 1, 2)),
  ]).ended;
  assert.equal(code, 1);
  assert.match(
    output,
    /press.csv:2: A.address: "M10" is not .*\n.*press.csv:4: B.scale: it cannot be 0.*\n\n2 mistakes/,
  );
});
