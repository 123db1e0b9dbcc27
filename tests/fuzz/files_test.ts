import { Buffer } from "node:buffer";
import process from "node:process";
import { setImmediate } from "node:timers/promises";
import * as fc from "fast-check";
import { parse, stringify } from "yaml";
import { parseGatewayFile } from "../../src/host/config/load.ts";
import { readTagList } from "../../src/host/tag_lists/read_tag_list.ts";
import { assert } from "../support/assert.ts";
import { tempFolder } from "../support/world.ts";
import { assertClear, fuzz, outcomeOf } from "./fuzz.ts";
import { mutants, textEdits, treeMutants } from "./mutate.ts";

const OWN_LIST =
  'name,address,unit,min,max,writable\nSpeed,"DB1,REAL4",rpm,0,1.5,true\nOn,M0.0,,,,\n';
const fixture = (name) =>
  Deno.readFileSync(new URL(`../host/tag_lists/fixtures/${name}.csv`, import.meta.url));
const csvEdits = textEdits('""', "\r\n", "#", "%", "$", "TAG", "ALIAS", "[", "sep=;\n");

const GATEWAY = {
  name: "line1",
  data: "./data",
  vsoa: { listen: "127.0.0.1:${PORT:-3001}", password: "${PASSWORD}" },
  console: { listen: "127.0.0.1:8080" },
  databases: { plant: { url: "postgres://gw:pw@127.0.0.1/plant" } },
  plcs: {
    press: {
      driver: "s7",
      host: "127.0.0.1",
      port: 102,
      slot: 1,
      poll: "500ms",
      tags: { On: "M0.0", Set: { address: "DB1,INT2", writable: true, min: 0, max: 9, unit: "m" } },
    },
    oven: { driver: "logix", host: "127.0.0.1", tags: { Heat: { address: "T[1]", deadband: 1 } } },
    saw: { driver: "s7", host: "127.0.0.1", tags: "tags.csv" },
  },
  record: [{ tags: "/tags/", keep: "30d" }],
};

function gatewayIn(folder, bytes) {
  const environment = (name) => name === "PASSWORD" ? "a long secret" : undefined;
  return outcomeOf(() => parseGatewayFile(folder.file("g.yaml"), Buffer.from(bytes), environment));
}

Deno.test("a damaged tag list gives tags, or mistakes with their lines", () => {
  const lists = fc.oneof(
    fc.tuple(
      mutants([
        OWN_LIST,
        Buffer.from(`\ufeff${OWN_LIST}`, "utf16le"),
        fixture("tia"),
        fixture("node-red"),
      ], csvEdits),
      fc.constant("s7"),
    ),
    fc.tuple(mutants([fixture("studio-5000")], csvEdits), fc.constant("logix")),
  );
  return fuzz("tag lists", 4, lists, ([bytes, driver]) => {
    const { rows, mistakes, notes } = readTagList(bytes, driver);
    for (const { message } of [...mistakes, ...notes]) assertClear(message);
    for (const { line } of [...rows, ...mistakes, ...notes]) assert.ok(line >= 1);
    assert.ok(rows.length + mistakes.length > 0);
    assert.equal(new Set(rows.map(({ name }) => name)).size, rows.length);
    return mistakes.length === 0;
  });
});

Deno.test("a gateway file with damaged text or a damaged tag file is refused clearly", async () => {
  using folder = tempFolder();
  const text = stringify(GATEWAY);
  const yamlEdits = textEdits(..."{}[]#|>?!", "&a ", "*a", "<<: ", "${", "!!binary ", "\n---\n");
  const files = fc.oneof(
    fc.tuple(mutants([text], yamlEdits), fc.constant(OWN_LIST)),
    fc.tuple(fc.constant(text), mutants([OWN_LIST], csvEdits).map(String)),
  );
  await fuzz("gateway text", 1, files, async ([bytes, list]) => {
    folder.file("tags.csv", list);
    return !(await gatewayIn(folder, bytes)).error;
  });
});

Deno.test("wild settings are refused clearly, and alike in YAML and JSON", async () => {
  using folder = tempFolder();
  folder.file("tags.csv", OWN_LIST);
  const example = parse(
    Deno.readTextFileSync(new URL("../../examples/gateway.yaml", import.meta.url)),
  );
  const settings = treeMutants([GATEWAY, GATEWAY, example], "${X}", "0s", "9999d", "[::1]:1", ".");
  await fuzz("gateway settings", 0.5, settings, async (settings) => {
    const { error } = await gatewayIn(folder, stringify(settings));
    assert.equal(!(await gatewayIn(folder, JSON.stringify(settings))).error, !error);
    return !error;
  });
});

Deno.test("a mapping in the place of a key is refused, and nothing is printed", async () => {
  using folder = tempFolder();
  const warnings = [];
  const hear = (warning) => warnings.push(warning.message);
  process.on("warning", hear);
  const { error } = await gatewayIn(folder, "vsoa:\n  ? { password: hunter2 }\n  : 1\n");
  await setImmediate();
  process.off("warning", hear);
  assert.deepEqual([error.code, warnings], ["INVALID_CONFIG", []]);
});
