import { Client } from "../../src/vsoa/mod.ts";
import { assert } from "../support/assert.ts";

Deno.test("what is no address is refused with the forms of one", async () => {
  await using client = new Client();
  for (const address of [undefined, null, 3001]) {
    await assert.rejects(async () => await client.connect(address), {
      code: "INVALID_ARGUMENT",
      message: /is not an address.*vsoa:\/\/host:port/,
    });
  }
});
