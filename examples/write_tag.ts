// Writes one tag: deno run -A examples/write_tag.ts vsoa://127.0.0.1:3001 /tags/filler/RUN false
import { Client, VsoaError } from "@gantry/host/vsoa";

const [server, url, json] = Deno.args;
if (json === undefined) {
  console.error("Give a server, the URL of a tag, and its new value as JSON.");
  Deno.exit(2);
}
await using client = new Client({ passwd: Deno.env.get("VSOA_PASSWORD") });
try {
  await client.connect(server);
  const { payload } = await client.fetch(url, { method: "SET" }, {
    param: { value: JSON.parse(json) },
  });
  console.log(JSON.stringify(payload.param));
} catch (error) {
  if (!(error instanceof VsoaError)) throw error;
  console.error(error.detail, error.payload?.param ?? "");
  Deno.exitCode = 1;
}
