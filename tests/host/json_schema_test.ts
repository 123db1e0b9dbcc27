import { globSync, readFileSync } from "node:fs";
import { Ajv } from "ajv";
import { parse } from "yaml";
import { schemaText } from "../../src/cli/schema.ts";
import { parseGatewayFile } from "../../src/host/config/load.ts";
import { assert } from "../support/assert.ts";
import { inRepository } from "../support/process.ts";

const read = (path) => readFileSync(inRepository(path), "utf8");
const find = (pattern) => globSync(pattern, { cwd: inRepository("") });
const schema = JSON.parse(schemaText());
const validate = new Ajv({ strictTypes: false, allErrors: true }).compile(schema);
const errorsIn = (yaml) => validate(parse(yaml, { merge: true })) ? [] : validate.errors;

const VARIABLES = { N: "1", FLAG: "true", DRIVER: "s7", KIND: "op" };
const load = (yaml) =>
  parseGatewayFile("gateway.yaml", new TextEncoder().encode(yaml), (name) => VARIABLES[name]);
const s7 = (more, tag = "MW0") =>
  `plcs: { p: { driver: s7, host: a, tags: { T: ${tag} }, ${more} } }`;

/** Every key that the schema offers, with what it says of it. */
function* keysIn(node) {
  if (typeof node !== "object" || node === null) return;
  if (node.additionalProperties === false) yield* Object.entries(node.properties);
  for (const part of Object.values(node)) yield* keysIn(part);
}

Deno.test("the committed schema is the validator's", () => {
  assert.deepEqual(
    JSON.parse(read("gateway.schema.json")),
    schema,
    "It is stale. Run: deno task -q gantry schema > gateway.schema.json",
  );
});

Deno.test("every key has a description, and is on the page or one that it links", () => {
  const page = read("docs/gateway-file.md");
  const linked = find("docs/*.md").filter((path) => page.includes(`](${path.slice(5)}`));
  const manual = [page, ...linked.map(read)].join("\n");
  const keys = [...keysIn(schema)];
  assert.ok(keys.length > 100);
  assert.deepEqual(keys.filter(([, { description }]) => !description), []);
  const isTold = (key) => manual.includes(`\`${key}\``) || manual.includes(` ${key}: `);
  assert.deepEqual(keys.map(([key]) => key).filter((key) => !isTold(key)), []);
});

Deno.test("defaults and choices are given as they are written in a file", () => {
  const { poll, connection } = schema.definitions.s7.properties;
  assert.equal(poll.default, "1s");
  assert.deepEqual(connection.anyOf[0].enum, ["pg", "op", "basic"]);
  assert.equal(schema.properties.console.properties.listen.default, "127.0.0.1:8080");
  for (const [key, setting] of keysIn(schema)) {
    if (!("default" in setting) || !setting.anyOf) continue;
    const ajv = new Ajv({ strict: false, validateSchema: false, meta: false });
    const definitions = { variable: false };
    assert.ok(ajv.validate({ ...setting, definitions }, setting.default), key);
  }
});

Deno.test("every example, and every snippet in the docs, is accepted", () => {
  const files = [...find("examples/**/*.yaml"), "src/cli/templates/gateway.yaml.txt"];
  const snippets = ["README.md", ...find("docs/*.md")].flatMap((path) =>
    Array.from(read(path).matchAll(/^```yaml\n(.*?)^```/gms), ([, yaml]) => [path, yaml])
  ).filter(([, yaml]) => !/^scrape_configs:|^groups:/m.test(yaml)); // Those are for Prometheus.
  assert.ok(files.length >= 3 && snippets.length >= 8);
  for (const [path, yaml] of [...files.map((path) => [path, read(path)]), ...snippets]) {
    assert.deepEqual(errorsIn(yaml), [], `${path}:\n${yaml}`);
  }
});

Deno.test("the odd forms that the gateway takes are accepted", () => {
  for (
    const yaml of [
      "vsoa:\nconsole:\nplcs:\nrecord:\nusers:\ndatabases:\n  local:",
      "name: 7\nvsoa: { listen: 3001, password: 007, allowAnonymous: Yes }",
      'vsoa: { listen: "[::1]:${N}", allowAnonymous: "${FLAG}" }',
      s7('port: "${N}", slot: "${OTHER:-2}", poll: "${N}s", connection: "${KIND}"'),
      s7('rack: "0", localTsap: 0x1000, connection: OP, encoding: windows-1251'),
      s7("", '{ address: MW0, min: -1.5, max: "${N}", unit: °C, writable: on }'),
      'plcs: { p: { driver: "${DRIVER}", host: "FE80::1", rack: 1, tags: { T: M0.0 } } }',
      "plcs: { p: &p { driver: Logix, host: a, slot: 200, tags: { T: T } }, q: { <<: *p } }",
      "users: { a: { password: x, read: /tags/, write: [/tags/p/] } }\nspool: { limit: 2 gib }",
      "databases: { d: { url: 'postgres://a@b/c', ssl: false } }",
      "position: { servers: { a: '127.0.0.1:1', b: { address: 2, tls: true } } }",
    ]
  ) {
    load(yaml);
    assert.deepEqual(errorsIn(yaml), [], yaml);
  }
});

Deno.test("typical mistakes are refused, at the setting at fault", () => {
  for (
    const [yaml, place] of [
      ["plc: {}", ""],
      ["vsoa: { pasword: x }", "/vsoa"],
      ["vsoa: { listen: localhost }", "/vsoa/listen"],
      ["console: { tls: { cert: a.pem } }", "/console/tls"],
      [s7("poll: 100"), "/plcs/p/poll"],
      [s7("port: 70000"), "/plcs/p/port"],
      [s7("slot: 200"), "/plcs/p/slot"],
      [s7("slot: $N"), "/plcs/p/slot"],
      [s7("micro800: true"), "/plcs/p"],
      [s7("", "{ address: MW0, writeable: true }"), "/plcs/p/tags/T"],
      [s7("", "{ address: MW0, writable: maybe }"), "/plcs/p/tags/T/writable"],
      [s7("", "{ address: DB1,INT2 }"), "/plcs/p/tags/T"],
      [s7("", "{ unit: bar }"), "/plcs/p/tags/T"],
      ["plcs: { p: { driver: s7, host: a } }", "/plcs/p"],
      ["plcs: { p: { driver: s7, host: 'a:102', tags: { T: M0.0 } } }", "/plcs/p/host"],
      ["plcs: { p: { driver: modbus, host: a, tags: { T: T } } }", "/plcs/p/driver"],
      ["plcs: { p: { driver: logix, host: a, rack: 0, tags: { T: T } } }", "/plcs/p"],
      ["databases: { d: { dialect: oracle } }", "/databases/d/dialect"],
      ["record: { tags: /tags/ }", "/record"],
      ["record: [{ keep: 30 days }]", "/record/0/keep"],
      ["mqtt: { topic: a }", "/mqtt"],
      ["services: [{ name: a }]", "/services/0"],
    ]
  ) {
    assert.throws(() => load(yaml), { code: "INVALID_CONFIG" }, yaml);
    assert.ok(errorsIn(yaml).some(({ instancePath }) => instancePath === place), yaml);
  }
});
