import { Command } from "commander";
import manifest from "../deno.json" with { type: "json" };
import { reportFailure } from "./cli/failure.ts";

// Each command loads only when it is run.
const program = new Command("gantry")
  .description("A gateway from PLC tags to VSOA clients and SQL rows.")
  .version(manifest.version)
  .showHelpAfterError("Run gantry --help for the commands.");

program.command("run")
  .description("run a gateway until SIGTERM or Ctrl-C")
  .argument("<file>", "the gateway file")
  .action(async (file: string) => await (await import("./cli/run.ts")).run(file));

program.command("check")
  .description("list every mistake in a gateway file, and connect to nothing")
  .argument("<file>", "the gateway file")
  .action(async (file: string) => await (await import("./cli/check.ts")).check(file));

program.command("demo")
  .description("run a simulated bottling line, and show its live values")
  .action(async () => await (await import("./cli/demo.ts")).demo());

try {
  await program.parseAsync(Deno.args, { from: "user" });
} catch (error) {
  reportFailure(error);
  Deno.exitCode = 1;
}
