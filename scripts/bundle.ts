// deno task bundle [folder]: writes gantry.js, the command and the library in one file.
import { join, resolve } from "node:path";
import { deno, ROOT } from "./deno.ts";

const WORKER_URL = 'new URL("./sqlite_worker.ts", import.meta.url)';

/** Writes the bundle into `folder`, and returns its path. */
export async function bundle(folder: string): Promise<string> {
  // Not minified, so that a stack trace from a plant can be read. Errors take their class's name.
  const build = (entry: string) => deno("bundle", "--quiet", "--frozen", "--keep-names", entry);
  const program = withoutCachePath(await build("packaging/bundle_entry.ts"));
  const worker = await build("src/database/engines/sqlite_worker.ts");
  // deno bundle does not follow a Worker's URL.
  const parts = program.split(WORKER_URL);
  if (parts.length !== 2) throw new Error(`the program must say ${WORKER_URL} exactly once`);
  const inlined = JSON.stringify(`data:text/javascript,${encodeURIComponent(worker)}`);
  const file = join(folder, "gantry.js");
  await Deno.mkdir(folder, { recursive: true });
  await Deno.writeTextFile(file, parts.join(inlined));
  return file;
}

/** Each package is labelled with its path in Deno's cache, which differs from builder to builder. */
function withoutCachePath(program: string): string {
  const cache = /^\/\/ (.+\/)xstate\/\d/m.exec(program)?.[1];
  return cache ? program.replaceAll(cache, "npm:") : program;
}

if (import.meta.main) console.error("%s", await bundle(resolve(ROOT, Deno.args[0] ?? "dist")));
