import { join } from "node:path";
import { GantryError, messageOf } from "../../actors/errors.ts";
import { libraryImports } from "./library_home.ts";
import { printLines } from "./output.ts";
import { schemaText } from "./schema.ts";
import gatewayFile from "./templates/gateway.yaml.txt" with { type: "text" };
import service from "./templates/run_time.ts.txt" with { type: "text" };
import serviceTest from "./templates/run_time_test.ts.txt" with { type: "text" };

/** `gantry init`: writes a project to start from. It writes all of its files, or none. */
export async function init(folder: string): Promise<void> {
  const imports = libraryImports();
  // The bundle carries no types, so the callbacks of a service would fail the check of `deno test`.
  const isBundle = !imports["@gantry/host"].endsWith(".ts");
  const project = isBundle ? { imports, compilerOptions: { noImplicitAny: false } } : { imports };
  const files = {
    "gateway.yaml": gatewayFile,
    "gateway.schema.json": `${schemaText()}\n`,
    "run_time.ts": service,
    "run_time_test.ts": serviceTest,
    "deno.json": `${JSON.stringify(project, null, 2)}\n`,
  };
  await writeNew(folder, files);
  printLines([`Wrote ${Object.keys(files).join(", ")}.`, "", ...nextSteps(folder, isBundle)]);
}

function nextSteps(folder: string, isBundle: boolean): string[] {
  const lines = ["Next:"];
  if (folder !== ".") lines.push(`  cd ${/^[\w./-]+$/.test(folder) ? folder : `"${folder}"`}`);
  if (Deno.build.standalone) {
    lines.push("  (for deno test and your editor, copy gantry.js, the bundle, into the folder)");
  }
  return [
    ...lines,
    "  gantry simulate gateway.yaml --run   # then open http://127.0.0.1:8080",
    `  ${(isBundle ? "deno test --allow-env" : "deno test").padEnd(37)}# tests the service`,
    "",
    "Then put your PLC's address and tags in gateway.yaml, and:",
    "  gantry check gateway.yaml",
    "  gantry run gateway.yaml",
  ];
}

async function writeNew(folder: string, files: Record<string, string>): Promise<void> {
  // Deno would take a new deno.json over a deno.jsonc, and so hide it.
  const taken = [...Object.keys(files), "deno.jsonc"].filter((name) => exists(join(folder, name)));
  if (taken.length > 0) {
    const clash = `${folder === "." ? "this folder" : folder} already has ${taken.join(", ")}`;
    throw new GantryError(
      "INVALID_ARGUMENT",
      `${clash}, so nothing was written. Name a new folder: gantry init <folder>`,
    );
  }
  const created: string[] = [];
  try {
    await Deno.mkdir(folder, { recursive: true });
    for (const [name, text] of Object.entries(files)) {
      const path = join(folder, name);
      (await Deno.open(path, { write: true, createNew: true })).close();
      created.push(path);
      await Deno.writeTextFile(path, text);
    }
  } catch (cause) {
    await Promise.allSettled(created.map((path) => Deno.remove(path)));
    throw new GantryError(
      "INVALID_ARGUMENT",
      `cannot write in ${folder}: ${messageOf(cause)}. Name a folder that you may write in`,
      { cause },
    );
  }
}

function exists(path: string): boolean {
  try {
    return Boolean(Deno.lstatSync(path));
  } catch {
    // If the folder is at fault, writing will say how.
    return false;
  }
}
