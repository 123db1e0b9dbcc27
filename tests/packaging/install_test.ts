import { pathToFileURL } from "node:url";
import manifest from "../../deno.json" with { type: "json" };
import npmPackage from "../../package.json" with { type: "json" };
import { assert } from "../support/assert.ts";
import { succeeds, testThatNeeds } from "../support/needs.ts";
import { inRepository } from "../support/process.ts";
import { tempFolder } from "../support/world.ts";
import { checkDemo, checkLibrary, checkService, run, start, withoutBundler } from "./support.ts";

const QUICKLY = ["--fetch-retries=0", "--fetch-timeout=10000"];
const withoutNpm = withoutBundler ||
  (!succeeds("npm", ["view", "deno@2.9.6", "version", ...QUICKLY]) &&
    "it needs Node, npm and the npm registry");
const withoutGit = !succeeds("git", ["cat-file", "-e", "HEAD:package.json"], {
  cwd: inRepository(""),
}) && "it needs git, and a checkout";

async function install(project, source) {
  project.file("package.json", "{}");
  await run(
    ["npm", "install", "--no-audit", "--no-fund", "--prefer-offline", source],
    project.path,
  );
  // The command gets a PATH with Node alone, and an empty cache.
  Deno.mkdirSync(project.file("path"));
  const node = await run(["node", "--print", "process.execPath"]);
  Deno.symlinkSync(node.trim(), project.file("path/node"));
  const env = { PATH: project.file("path"), DENO_DIR: project.file("empty-cache") };
  return [[project.file("node_modules/.bin/gantry")], env];
}

Deno.test("package.json agrees with deno.json", () => {
  const facts = ({ name, version, exports }) => [name, version, Object.keys(exports)];
  assert.deepEqual(facts(npmPackage), facts(manifest));
});

Deno.test("every launcher has the heap flags that the manual gives", () => {
  const flagsIn = (file) => /--v8-flags=[^\s"]+/.exec(Deno.readTextFileSync(inRepository(file)))[0];
  const launchers = [
    "deno.json",
    "bin/gantry.mjs",
    "scripts/compile.ts",
    "packaging/gantry.service",
  ];
  for (const file of launchers) assert.equal(flagsIn(file), flagsIn("docs/install.md"), file);
});

Deno.test("a Deno project links to the checkout", async () => {
  using project = tempFolder();
  await checkLibrary(project, { links: [pathToFileURL(inRepository("")).href] });
});

testThatNeeds(withoutNpm)("an install of the tarball", async ({ step }) => {
  using project = tempFolder();
  await run(["npm", "pack", "--pack-destination", project.path], inRepository(""));
  const [gantry, env] = await install(project, `./gantry-host-${manifest.version}.tgz`);

  await step("runs the demo", () => checkDemo(gantry, env));
  await step("runs a service", () => checkService(gantry, env));
  await step("obeys GANTRY_PERMISSIONS", async () => {
    const narrow = { ...env, GANTRY_PERMISSIONS: "--allow-env --allow-net" };
    const { output } = await start([...gantry, "check", "package.json"], project.path, narrow)
      .ended;
    assert.match(output, /--allow-read/);
  });
  await step("is a library", () => checkLibrary(project, {}));
  await step(
    "is a library with types",
    () =>
      checkLibrary(project, { links: ["./node_modules/@gantry/host"], nodeModulesDir: "none" }, [
        "--check",
      ]),
  );
});

testThatNeeds(withoutNpm || withoutGit)("an install from git", async ({ step }) => {
  using project = tempFolder();
  const repository = pathToFileURL(inRepository("")).href.replace(/\/$/, "");
  const [gantry, env] = await install(project, `git+${repository}`);

  await step("runs the demo", () => checkDemo(gantry, env));
  await step("runs a service", () => checkService(gantry, env));
});
