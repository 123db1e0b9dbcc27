import { fileURLToPath } from "node:url";

/** The checkout's folder. */
export const ROOT: string = fileURLToPath(new URL("..", import.meta.url));

/** Runs Deno in the checkout, and returns what it prints. Throws if it fails. */
export async function deno(...args: string[]): Promise<string> {
  const command = new Deno.Command(Deno.execPath(), { args, cwd: ROOT, stderr: "inherit" });
  const { success, stdout } = await command.output();
  if (!success) throw new Error(`deno ${args[0]} failed, for the reason above`);
  return new TextDecoder().decode(stdout);
}
