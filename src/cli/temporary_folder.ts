/** Makes a folder that is removed with `cleanUp`. */
export async function temporaryFolder(cleanUp: AsyncDisposableStack): Promise<string> {
  const folder = await Deno.makeTempDir({ prefix: "gantry-" });
  return cleanUp.adopt(folder, () => Deno.remove(folder, { recursive: true }));
}
