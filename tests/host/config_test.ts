import { Buffer } from "node:buffer";
import { resolve } from "node:path";
import { configOf, parseGatewayFile } from "../../src/host/config/load.ts";
import { assert } from "../support/assert.ts";

const parse = (text, variables = {}) =>
  parseGatewayFile("/plant/g.yaml", Buffer.from(text), (name) => variables[name]);

function mistakes(text, variables) {
  try {
    parse(text, variables);
    return [];
  } catch (error) {
    return error.mistakes.map(({ line, column, message }) => `${line}:${column} ${message}`);
  }
}

const withTags = (...tags) =>
  `plcs:\n  p:\n    driver: s7\n    host: plc\n    tags:\n      ${tags.join("\n      ")}\n`;

Deno.test("every mistake is told at once, with its place and a suggestion", () => {
  const text = `vsoa:
  password: \${SECRET}
plcs:
  press:
    driver: s7
    hots: 192.168.0.1
    poll: 100
    tags:
      SPEED: DB1,REAL4
      SPEED: DB1,REAL8
      SETPOINT: { address: DB1,INT2, writable: true, min: 5, max: 1 }
      FLAG: M10
record:
  - { tags: /tags/pres/, database: intern }
`;
  assert.deepEqual(mistakes(text), [
    "2:13 the variable SECRET is not set. Set it, or write ${SECRET:-default}.",
    '6:5 plcs.press: there is no setting "hots". Did you mean host?',
    '7:11 plcs.press.poll: "100" will not do. Give a time from 10ms to 1d with its unit, such as 500ms or 2s.',
    '10:7 "SPEED" is here twice, first on line 9. Rename or remove one.',
    '11:28 inside braces, a comma ends the value. Put it in quotes: address: "DB1,INT2".',
    "11:59 plcs.press.tags.SETPOINT.min: it is above max, which is 1. Swap them.",
    '12:13 plcs.press.tags.FLAG: "M10" is not a valid S7 address: a bit needs its number. Write M10.0, or MB10 or MW10 for a byte or a word.',
    '14:13 record[0].tags: no tag matches "/tags/pres/". Did you mean /tags/press/?',
    '14:36 record[0].database: there is no database "intern". Did you mean internal?',
  ]);
});

Deno.test("the defaults are safe, and paths are relative to the file", () => {
  const config = parse(`vsoa:\n${withTags("A: MW0")}`);
  assert.deepEqual(config.vsoa, { listen: { host: "127.0.0.1", port: 3001 }, proxy: [] });
  assert.equal(config.plcs.get("p").tags.get("A").writable, undefined);
  assert.equal(
    config.databases.get("internal").settings.storage,
    resolve("/plant/data/internal.db"),
  );
  assert.equal(parse("name: x").vsoa, undefined);
});

Deno.test("an address other than loopback needs a password or allowAnonymous", () => {
  for (const listen of ["0.0.0.0:1", '"[::]:1"', "127.example.com:1"]) {
    assert.match(
      mistakes(`vsoa:\n  listen: ${listen}`)[0],
      /^2:11 .*Set a password, or allowAnonymous/,
    );
  }
  assert.match(
    mistakes("vsoa:\n  listen: 0.0.0.0:1\n  password: ${P}", { P: "" })[0],
    /it is empty/,
  );
  assert.deepEqual(mistakes("vsoa: { listen: 0.0.0.0:1, allowAnonymous: true }"), []);
  assert.deepEqual(mistakes("vsoa: { listen: 0.0.0.0:1, password: x }"), []);
});

Deno.test("variables and passwords stay text, to the letter", () => {
  const password = (text, variables) =>
    parse(`vsoa:\n  password: ${text}`, variables).vsoa.password;
  assert.equal(password("007"), "007");
  assert.equal(password("${P}", { P: "a: [b, ${Q} #c" }), "a: [b, ${Q} #c");
  assert.equal(password("${P:-other}", { P: "" }), "other");
  assert.equal(password("$${P}"), "${P}");
  assert.deepEqual([...parse(withTags("1e3: MW0", "__proto__: MW2")).plcs.get("p").tags.keys()], [
    "1e3",
    "__proto__",
  ]);
});

Deno.test("no message shows a password", () => {
  for (
    const line of [
      "password: [hunter2]",
      "{ password: hun,ter2 }",
      'password: "hunter2\\q"',
      "password: !hunter2",
      "password: *hunter2",
      "password: |hunter2",
      "password:hunter2",
    ]
  ) {
    const told = mistakes(`vsoa:\n  ${line}`);
    assert.ok(told.length > 0, line);
    assert.doesNotMatch(told.join(), /ter2/);
  }
});

Deno.test("other slips get their place and their cure", () => {
  for (
    const [text, expected] of [
      ["", /^1:1 the file is empty/],
      ["```yaml\nname: a", /^1:1 this is a Markdown fence[^\n]*$/],
      [
        "name:\u00a0a\nvsoa:\n\u00a0 listen: 1",
        /^1:6 this is a no-break space.*\n3:1 this is a no-break/,
      ],
      ["- a", /^1:1 this is a list/],
      ["vsoa:\n\tlisten: 1", /^2:1 .*Indent with spaces/],
      ["vsoa: { password: ${P} }", /^1:20 .*a variable needs quotes/],
      ["name: ${oops", /^1:7 this is not a variable/],
      ["plcs:\n  p:\n    driver: s7\n    tags: { A: MW0 }", /^2:3 plcs.p.host: it is missing/],
      [withTags("A: { address: I0.0, writable: true }"), /^6:37 .*inputs are read-only/],
      [withTags("A: { address: M0.0, max: 1 }"), /applies to numbers/],
      [withTags("A: { address: MW0, writeable: true }"), /Did you mean writable\?/],
      [withTags("A: { address: MW0, max: 1,5 }"), /a decimal point/],
      [withTags("a/b: MW0"), /^6:7 .*without a slash/],
      ["record:\n  - table: a;b", /^2:12 record\[0\].table/],
    ]
  ) assert.match(mistakes(text).join("\n"), expected);
});

Deno.test("anchors and merge keys work", () => {
  const { plcs } = parse(
    "plcs:\n  a: &a { driver: s7, host: one, tags: { T: MW0 } }\n  b: { <<: *a, host: two }",
  );
  assert.deepEqual([plcs.get("b").host, plcs.get("b").tags.size], ["two", 1]);
});

Deno.test("a file reads the same with a BOM, CRLF or UTF-16; a legacy code page is named", () => {
  const text = withTags("Größe: MW0");
  const utf16 = Buffer.from(`\ufeff${text}`, "utf16le");
  for (
    const bytes of [
      `\ufeff${text}`,
      text.replaceAll("\n", "\r\n"),
      utf16,
      Buffer.from(utf16).swap16(),
      utf16.subarray(2),
    ]
  ) {
    assert.deepEqual(parse(bytes), parse(text));
  }
  assert.match(mistakes(Buffer.from(text, "latin1"))[0], /^6:9 .*Save the file as UTF-8/);
});

Deno.test("settings from a script are checked by the same rules", () => {
  const plcs = { p: { driver: "s7", host: "plc", port: 70_000, tags: { A: "MW0" } } };
  assert.throws(() => configOf({ plcs }), {
    code: "INVALID_CONFIG",
    message: /^plcs.p.port: 70000 will not do/,
  });
});

Deno.test("what could be misread is refused", () => {
  const withKey = (line) => `${withTags("A: MW0")}    ${line}\n`;
  for (
    const [text, expected] of [
      [withKey("remoteTsap: 02.00"), /remoteTsap: .*0x0200 for 02\.00/],
      [withKey("localTsap: 0100"), /localTsap: .*0x0200 for 02\.00/],
      [withKey("port: 1.000"), /port: .*a whole number/],
      ["databases: { a: { storage: a.db, host: db } }", /storage: host names another place/],
      ["name: ${A:-${B}}", /^1:7 this is not a variable/],
      [withTags("${A}: MW0"), /^6:7 a key cannot have a variable/],
    ]
  ) assert.match(mistakes(text, { A: "a", B: "b" })[0] ?? "no mistake", expected);
  for (const tsap of ["0x0200", "512"]) {
    assert.equal(parse(withKey(`remoteTsap: ${tsap}`)).plcs.get("p").remoteTsap, 512);
  }
});

Deno.test("a SQLite database that names no file has one in the data folder", () => {
  for (const keys of ["", "dialect: sqlite", "timeout: 5s", "dialect: sqlite, expose: read"]) {
    assert.equal(
      parse(`databases: { plant: { ${keys} } }`).databases.get("plant").settings.storage,
      resolve("/plant/data/plant.db"),
    );
  }
});
