import manifest from "../../deno.json" with { type: "json" };

/** The import-map entries with which a user's project finds this copy of the library. */
export function libraryImports(): Record<string, string> {
  return Object.fromEntries(
    Object.entries(manifest.exports).map(([name, file]) => [
      manifest.name + name.slice(1),
      new URL(`../../${file}`, import.meta.url).href,
    ]),
  );
}
