import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { assert } from "./support/assert.ts";
import { inRepository } from "./support/process.ts";

function sources(tree) {
  return readdirSync(inRepository(tree), { recursive: true }).filter((name) => name.endsWith(".ts"))
    .map((name) => {
      const file = `${tree}/${name.replaceAll("\\", "/")}`;
      const text = readFileSync(inRepository(file), "utf8");
      const imports = Array.from(
        text.matchAll(/(?:from |import\()"([^"]+)"/g),
        ([, target]) => target.startsWith(".") ? posix.join(posix.dirname(file), target) : target,
      );
      return { file, text, imports };
    });
}

Deno.test("actors/ does no I/O and imports nothing from src/", () => {
  for (const { file, text, imports } of sources("actors")) {
    const foreign = imports.filter((target) =>
      !/^(actors\/|xstate$|@logtape\/logtape$)/.test(target)
    );
    assert.deepEqual(foreign, [], file);
    assert.doesNotMatch(text, /\bDeno\./, file);
  }
});

Deno.test("the protocol folders know nothing of each other, nor of what joins them", () => {
  const protocols = ["vsoa", "s7", "logix", "database", "vrpc"];
  const folderOf = (path) => /^src\/(\w+)\//.exec(path)?.[1];
  for (
    const { file, imports } of sources("src").filter(({ file }) =>
      protocols.includes(folderOf(file))
    )
  ) {
    const banned = [...protocols, "host", "cli", "console", "testing"].filter((folder) =>
      folder !== folderOf(file)
    );
    assert.deepEqual(imports.filter((target) => banned.includes(folderOf(target))), [], file);
  }
});
