import { existsSync, readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { assert } from "./support/assert.ts";
import { brokerTest, startMosquitto } from "./support/mosquitto.ts";
import { inRepository, runScript, startProgram } from "./support/process.ts";
import { tempFolder } from "./support/world.ts";

const manual = readdirSync(inRepository("docs")).filter((name) => name.endsWith(".md"))
  .map((name) => `docs/${name}`);
const pages = ["README.md", ...manual];

const read = (page) => readFileSync(inRepository(page), "utf8");
const proseOf = (page) => read(page).replace(/^```.*?^```/gms, "");

/** The anchors that GitHub makes of a page's headings. */
const anchorsOf = (page) =>
  Array.from(
    proseOf(page).matchAll(/^#+ (.*)/gm),
    ([, heading]) => heading.toLowerCase().replace(/[^\p{L}\p{N} _-]/gu, "").replaceAll(" ", "-"),
  );

const linksOf = (page) =>
  Array.from(
    proseOf(page).matchAll(/\]\((?!\w+:)([^)#]*)(?:#([^)]*))?\)/g),
    ([, path, anchor]) => ({ page, file: path ? posix.join(page, "..", path) : page, anchor }),
  );

Deno.test("every relative link and anchor resolves", () => {
  const links = pages.flatMap(linksOf);
  assert.ok(links.length > 100);
  const resolves = ({ file, anchor }) =>
    existsSync(inRepository(file)) && (!anchor || anchorsOf(file).includes(anchor));
  assert.deepEqual(links.filter((link) => !resolves(link)), []);
});

Deno.test("the README links to every page", () => {
  const linked = linksOf("README.md").map(({ file }) => file);
  assert.deepEqual(manual.filter((page) => !linked.includes(page)), []);
});

Deno.test("every snippet that has imports type-checks", async () => {
  using folder = tempFolder();
  const files = pages.flatMap((page) =>
    Array.from(read(page).matchAll(/^```ts\n(.*?)^```/gms), ([, code]) => code)
      .filter((code) => /^import /m.test(code))
      .map((code, index) => folder.file(`${posix.basename(page)}.${index + 1}.ts`, code))
  );
  assert.ok(files.length > 10);
  const check = [Deno.execPath(), "check", "--quiet", "--config", inRepository("deno.json")];
  assert.deepEqual(await startProgram([...check, ...files]).ended, { code: 0, output: "" });
});

brokerTest("the VRPC client of the examples drives their counter", async () => {
  await using broker = await startMosquitto();
  await using agent = runScript("examples/vrpc_counter.ts", [broker.url]);
  await agent.prints(/online/);
  await using client = runScript("examples/vrpc_client.ts", [broker.url]);
  assert.deepEqual(await client.ended, {
    code: 0,
    output: "changed to 41\nwatched 41.0\nchanged to 42\nwatched 42.0\ncounted 41 42\n",
  });
});
