import { reportFailure } from "./cli/failure.ts";
import { program } from "./cli/program.ts";

try {
  await program.parseAsync(Deno.args, { from: "user" });
} catch (error) {
  reportFailure(error);
  Deno.exitCode = 1;
}
// A timer or socket that a service has left behind must not keep a stopped gateway alive.
Deno.exit();
