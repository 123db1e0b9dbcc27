import { Buffer } from "node:buffer";
import { libraryImports } from "../../src/cli/library_home.ts";
import { assert } from "../support/assert.ts";
import { availableDialects, runSql, scratchDatabase } from "../support/databases.ts";
import { startMosquitto, withoutMosquitto } from "../support/mosquitto.ts";
import { succeeds, testThatNeeds } from "../support/needs.ts";
import { inRepository } from "../support/process.ts";
import { eventually, freePort, tempFolder } from "../support/world.ts";
import { LogixSimulator, S7Simulator } from "../../src/testing/mod.ts";
import { checkDemo, checkLibrary, checkService, run, start, withoutBundler } from "./support.ts";

const deno = Deno.execPath();
const UNIT = inRepository("packaging/gantry.service");

/** The flags of the systemd unit, with its folders moved into `folder`. */
const unitFlags = (folder) =>
  /^ExecStart=[^]*?gantry\.js/m.exec(Deno.readTextFileSync(UNIT))[0].match(/--\S+/g).map((flag) =>
    flag.replace("/etc/gantry", folder.path).replace("/var/lib/gantry", folder.file("data"))
  );

/** Both drivers, and every database and broker at hand, get a value through. */
async function checkEverythingLoads(bundle, env) {
  await using stack = new AsyncDisposableStack();
  const folder = stack.use(tempFolder());
  const s7 = stack.use(new S7Simulator({ blocks: { 1: 2 } }));
  const logix = stack.use(new LogixSimulator({ tags: { A: "DINT" } }));
  s7.set("DB1,INT0", 7);
  logix.set("A", 7);
  const databases = {};
  for (const dialect of availableDialects) {
    if (dialect !== "sqlite") {
      databases[dialect] = stack.use(await scratchDatabase(dialect)).options;
    }
  }
  const broker = withoutMosquitto ? undefined : stack.use(await startMosquitto());
  const observer = await broker?.observe("+/+/tags/#");
  const file = folder.file(
    "gateway.yaml",
    JSON.stringify({
      name: "test",
      data: "./data",
      vsoa: { listen: freePort() },
      console: { listen: freePort() },
      plcs: {
        press: { driver: "s7", ...await s7.start(), tags: { A: "DB1,INT0" } },
        filler: { driver: "logix", ...await logix.start(), tags: { A: "A" } },
      },
      databases,
      ...broker && { mqtt: { broker: broker.url }, vrpc: { broker: broker.url } },
      record: [
        ...["internal", ...Object.keys(databases)].map((database) => ({
          tags: "/tags/",
          database,
        })),
        ...broker ? [{ tags: "/tags/", to: "mqtt" }] : [],
      ],
    }),
  );
  const gateway = stack.use(
    start([deno, "run", ...unitFlags(folder), bundle, "run", file], folder.path, env),
  );
  await gateway.prints(/Running/);
  const internal = { dialect: "sqlite", storage: folder.file("data/internal.db") };
  for (const options of [internal, ...Object.values(databases)]) {
    const sql = "SELECT DISTINCT plc FROM samples WHERE value = 7";
    await eventually(async () => assert.equal((await runSql(options, sql)).length, 2));
  }
  if (observer) await eventually(() => assert.ok(observer.heard.length >= 2));
  const { code, output } = await gateway.stop("SIGTERM");
  assert.doesNotMatch(output, /Requires|ERROR/);
  assert.equal(code, 0);
}

async function checkRefusals(bundle, env) {
  using folder = tempFolder();
  folder.file("gateway.yaml", "data: ./data\nvsoa: { listen: 0 }\nconsole: { listen: 0 }\n");
  for (const missing of ["--allow-env", "--allow-read", "--allow-write", "--allow-net"]) {
    const flags = unitFlags(folder).filter((flag) => !flag.startsWith(missing));
    const command = [deno, "run", ...flags, bundle, "run", "gateway.yaml"];
    const { code, output } = await start(command, folder.path, env).ended;
    assert.ok(output.includes(missing), output);
    assert.doesNotMatch(output, /^\s+at /m);
    assert.equal(code, 1);
  }
}

testThatNeeds(withoutBundler)("the bundle", async ({ step }) => {
  using home = tempFolder();
  await run([deno, "task", "bundle", home.path], inRepository(""));
  assert.deepEqual(Array.from(Deno.readDirSync(home.path), ({ name }) => name), ["gantry.js"]);
  const bundle = home.file("gantry.js");
  const env = { DENO_DIR: home.file("empty-cache") };
  const gantry = [deno, "run", "-A", "--cached-only", bundle];

  await step("runs the demo with an empty cache", () => checkDemo(gantry, env));
  await step("lends the library to services", () => checkService(gantry, env));
  await step("works under the unit's permissions", () => checkEverythingLoads(bundle, env));
  await step("names a missing permission", () => checkRefusals(bundle, env));
  await step("writes a project whose test passes", async () => {
    using project = tempFolder();
    await run([...gantry, "init"], project.path, env);
    assert.match(await run([deno, "test", "--allow-env"], project.path, env), /ok \| [1-9]/);
  });
  await step("is a library", () => {
    const imports = Object.keys(libraryImports()).map((name) => [name, "./gantry.js"]);
    return checkLibrary(home, { imports: Object.fromEntries(imports) });
  });
});

Deno.test("the checkout lends the library to services", () =>
  checkService([deno, "run", "-A", inRepository("src/main.ts")]));

// With deno in the place of the runtime that it would download, the output cannot run.
testThatNeeds(withoutBundler || (Deno.build.os !== "linux" && "it needs Linux"))(
  "a binary holds the Worker and the console",
  async () => {
    using out = tempFolder();
    const target = Deno.build.arch === "x86_64" ? "linux-x64" : "linux-arm64";
    await run([deno, "task", "compile", "--out", out.path, "--target", target], inRepository(""), {
      DENORT_BIN: deno,
    });
    const binary = Buffer.from(Deno.readFileSync(out.file(`gantry-${target}`)).buffer);
    const page = Deno.readTextFileSync(inRepository("src/console/page/index.html"));
    const inside = [
      encodeURIComponent("PRAGMA journal_mode = WAL"),
      /<title>.*<\/title>/.exec(page)[0],
    ];
    assert.deepEqual(inside.filter((text) => !binary.includes(text)), []);
  },
);

testThatNeeds(!succeeds("systemd-analyze", ["--version"]) && "it needs systemd-analyze")(
  "systemd finds no fault in the unit",
  async () => assert.doesNotMatch(await run(["systemd-analyze", "verify", UNIT]), /gantry/),
);
