import { assert } from "../support/assert.ts";
import { describeApi } from "./describe_api.ts";

const pinned = new Set(
  Deno.readTextFileSync(new URL("api.txt", import.meta.url)).trim().split(/\r?\n/),
);

Deno.test("the public names are those of api.txt", () => {
  const present = new Set(describeApi());
  assert.deepEqual([...pinned.difference(present)], [], "a released name stays");
  assert.deepEqual(
    [...present.difference(pinned)],
    [],
    "a new name is for ever: add it to api.txt",
  );
});
