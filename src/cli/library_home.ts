import manifest from "../../deno.json" with { type: "json" };

/** The import-map entries with which a user's project finds this copy of the library. */
export function libraryImports(): Record<string, string> {
  return Object.fromEntries(
    Object.entries(manifest.exports).map(([name, file]) => [
      manifest.name + name.slice(1),
      homeOf(file),
    ]),
  );
}

function homeOf(source: string): string {
  // Nothing outside a binary can import from it, so the project needs a copy of the bundle.
  if (Deno.build.standalone) return "./gantry.js";
  const isBundled = !import.meta.url.endsWith("/library_home.ts");
  return isBundled ? import.meta.url : new URL(`../../${source}`, import.meta.url).href;
}
