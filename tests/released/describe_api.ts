// Lists what programs can rely on, one name a line.
// deno run -A tests/released/describe_api.ts > tests/released/api.txt
import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { dirname } from "node:path";
import { pathToFileURL } from "node:url";
import manifest from "../../deno.json" with { type: "json" };
import schema from "../../gateway.schema.json" with { type: "json" };
import { program } from "../../src/cli/program.ts";
import { inRepository } from "../support/process.ts";

/** For each source file's URL, its exports as `deno doc` sees them. */
function readDocs() {
  const files = ["actors", "src"].flatMap((tree) =>
    readdirSync(inRepository(tree), { recursive: true })
      .filter((name) => name.endsWith(".ts") && !/^(cli|console)/.test(name))
      .map((name) => `${tree}/${name}`)
  );
  const options = { cwd: inRepository(""), maxBuffer: 2 ** 28, stdio: "pipe" };
  return JSON.parse(execFileSync(Deno.execPath(), ["doc", "--json", ...files], options)).nodes;
}

const parameters = ({ params }) =>
  params.map(({ kind, optional }) =>
    kind === "rest" ? "..." : optional || kind === "assign" ? "_?" : "_"
  ).join(", ");

function membersOf({ def }) {
  const { properties = [], methods = [], constructors = [] } = def ?? {};
  return [...properties, ...methods, ...constructors]
    .filter(({ accessibility = "public" }) => accessibility === "public")
    .map((member) => {
      const callable = member.functionDef ?? member;
      const isCalled = callable.params && !/etter$/.test(member.kind ?? "");
      return `${member.isStatic ? "static " : ""}${member.name}${member.optional ? "?" : ""}${
        isCalled ? `(${parameters(callable)})` : ""
      }`;
    });
}

function* libraryNames() {
  const docs = readDocs();
  const everything = Object.values(docs).flatMap(({ symbols }) => symbols);
  const declared = Map.groupBy(everything, ({ name }) => name);
  const nearest = (name, from) => {
    const folder = ({ location }) => dirname(location.filename);
    const all = (declared.get(name) ?? []).flatMap(({ declarations }) => declarations);
    const beside = all.filter((one) => folder(one) === folder(from));
    return beside.length > 0 ? beside : all;
  };
  // What a class or an interface inherits is public too, though its base may not be exported.
  const withInherited = (declaration) => [
    ...membersOf(declaration),
    ...[declaration.def?.extends ?? []].flat()
      .flatMap((base) => nearest(base.value?.typeName ?? base, declaration).flatMap(withInherited))
      .filter((member) => !member.startsWith("constructor")),
  ];
  for (const [entry, file] of Object.entries(manifest.exports)) {
    for (const { name, declarations } of docs[pathToFileURL(inRepository(file))].symbols) {
      yield `${entry} ${name}`;
      const own = declarations.flatMap((declaration) =>
        declaration.kind !== "reference" ? declaration : declared.get(name)
          .flatMap((symbol) => symbol.declarations)
          .filter(({ location }) => location.filename === declaration.def.target.filename)
      );
      for (const declaration of own) {
        if (declaration.kind === "function") {
          yield `${entry} ${name}(${parameters(declaration.def)})`;
        }
        for (const member of withInherited(declaration)) yield `${entry} ${name}: ${member}`;
      }
    }
  }
}

function* commands(command, path) {
  yield `${path} ${command.usage().replace("[options]", "").trim()}`.trim();
  for (const { flags } of command.options) yield `${path} ${flags}`;
  for (const child of command.commands) yield* commands(child, `${path} ${child.name()}`);
}

function* settings(node, path) {
  if (Object(node) !== node) return;
  for (const [key, child] of Object.entries(node.properties ?? {})) {
    yield `${path}.${key}`;
    yield* settings(child, `${path}.${key}`);
  }
  for (const child of [node.additionalProperties, node.items]) yield* settings(child, `${path}.*`);
  for (const key of ["anyOf", "allOf", "oneOf", "then", "else"]) {
    for (const child of [node[key]].flat()) yield* settings(child, path);
  }
}

/** The exports with their members and parameters, the commands and flags, and the settings. */
export const describeApi = () =>
  [...new Set([...libraryNames(), ...commands(program, "gantry"), ...settings(schema, "file")])]
    .sort();

if (import.meta.main) console.log(describeApi().join("\n"));
