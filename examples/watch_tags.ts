// Prints every tag, then every change: deno run -A examples/watch_tags.ts vsoa://127.0.0.1:3001
import { Client } from "@gantry/host/vsoa";

const client = new Client({ passwd: Deno.env.get("VSOA_PASSWORD"), pingInterval: 2000 });
client.on("message", (url, { param }) => console.log(url, JSON.stringify(param)));
client.on("error", (error) => console.error(error.detail));
await client.connect(Deno.args[0] ?? "vsoa://127.0.0.1:3001");

// Subscribe first, so that no change falls between the snapshot and the subscription.
await client.subscribe("/tags/");
let from: string | undefined;
do {
  const { payload } = await client.fetch("/tags", {}, { param: { from } });
  const page = payload.param as { tags: Record<string, unknown>; next?: string };
  for (const [url, sample] of Object.entries(page.tags)) console.log(url, JSON.stringify(sample));
  from = page.next;
} while (from);
