// The bundle is both the command and the library. It is one file, so it has one namespace, and
// every export of the package leads to it.
import "./needs_environment.ts";
import { registerHooks } from "node:module";
import { libraryImports } from "../src/cli/library_home.ts";

export * from "../src/mod.ts";
export * from "../src/vsoa/mod.ts";
export * from "../src/router/mod.ts";
export * from "../src/s7/mod.ts";
export * from "../src/logix/mod.ts";
export * from "../src/database/mod.ts";
export * from "../src/vrpc/mod.ts";
export * from "../src/testing/mod.ts";

/** Gives services the copy of the library that is running, with no import map. */
function lendLibrary(): void {
  const imports = libraryImports();
  registerHooks({
    resolve: (specifier, context, next) =>
      Object.hasOwn(imports, specifier)
        ? { url: import.meta.url, shortCircuit: true }
        : next(specifier, context),
    // Without this hook, Deno resolves a module's static imports by itself.
    load: (url, context, next) => next(url, context),
  });
}

if (import.meta.main) {
  // A binary has an import map compiled in.
  if (!Deno.build.standalone) lendLibrary();
  // Not awaited: a service that imports this module would wait for the command to end.
  import("../src/main.ts");
}
