import { lookup as lookUpName } from "../vsoa/lookup.ts";
import { printJson } from "./output.ts";

/** `gantry lookup`: prints where a named server is. */
export async function lookup(name: string, { server }: { server?: string }): Promise<void> {
  if (server) Deno.env.set("VSOA_POS_SERVER", server);
  printJson({ name, ...await lookUpName(name) });
}
