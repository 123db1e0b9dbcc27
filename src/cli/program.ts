import { Command } from "commander";
import manifest from "../../deno.json" with { type: "json" };
import { addExamples } from "./examples.ts";
import { choice, connecting, wholeNumber } from "./options.ts";

const LOG_LEVELS = ["debug", "info", "warning", "error"];

/** The `gantry` command line. Each command loads only when it is run. */
export const program = new Command("gantry")
  .description("A gateway from PLC tags to VSOA clients and SQL rows.")
  .version(manifest.version)
  .showHelpAfterError("Run gantry --help for the commands.");

program.command("init")
  .description("write a gateway file, a service and its test, to start from")
  .argument("[folder]", "where to write them; no file is ever overwritten", ".")
  .action(async (folder) => await (await import("./init.ts")).init(folder));

program.command("run")
  .description("run a gateway until SIGTERM or Ctrl-C")
  .argument("<file>", "the gateway file")
  .option("--watch", "reload when the file, a tag list or a service changes, as on SIGHUP")
  .addOption(choice("--log <format>", "how to write the log", ["text", "json"]).default("text"))
  .addOption(choice("--log-level <level>", "the least that is logged", LOG_LEVELS).default("info"))
  .action(async (file, flags) => await (await import("./run.ts")).run(file, flags));

program.command("check")
  .description("list every mistake in a gateway file, and connect to nothing")
  .argument("<file>", "the gateway file")
  .option("--tags", "also print every tag as it was understood")
  .action(async (file, flags) => await (await import("./check.ts")).check(file, flags));

program.command("simulate")
  .description("serve the PLCs of a gateway file on loopback, with moving values")
  .argument("<file>", "the gateway file")
  .option("--run", "also run the gateway on them, with temporary databases")
  .action(async (file, flags) => await (await import("./simulate.ts")).simulate(file, flags));

connecting(program.command("status"))
  .description("show the supervision tree of a running gateway; exit 1 if it has a problem")
  .argument(
    "[target]",
    "its gateway file, or the URL of its VSOA server or console",
    "gateway.yaml",
  )
  .option("--json", "print the tree as JSON")
  .action(async (target, flags) => await (await import("./status.ts")).status(target, flags));

program.command("export")
  .description("write recorded samples as CSV")
  .argument("<file>", "the gateway file")
  .option("--tags <url>", "one tag's URL, or a prefix", "/tags/")
  .option("--from <time>", "such as 2026-01-31, -8h or yesterday")
  .option("--to <time>", "the same")
  .option("--table <name>", "which recording, if there are several")
  .option("--out <file>", "where to write, in the place of standard output")
  .option("--semicolon", "semicolons and decimal commas, as Excel wants in much of Europe")
  .action(async (file, flags) => await (await import("./export.ts")).exportCsv(file, flags));

program.command("schema")
  .description("print the JSON Schema of the gateway file, for editors")
  .action(async () => (await import("./schema.ts")).schema());

program.command("demo")
  .description("run a simulated bottling line, and show its live values")
  .action(async () => await (await import("./demo.ts")).demo());

connecting(program.command("call"))
  .description("call a VSOA server, and print the reply as JSON")
  .argument("<url>", "vsoa://host:port/path, or vsoa://name/path")
  .argument("[param]", "the param, as JSON")
  .option("--set", "use the method SET")
  .action(async (url, param, flags) => await (await import("./call.ts")).call(url, param, flags));

connecting(program.command("sub"))
  .description("subscribe, and print each message as a line of JSON")
  .argument("<url>", "vsoa://host:port/path; a path that ends in / takes all under it")
  .argument("[paths...]", "more paths on the same server")
  .option("--count <n>", "stop after this many messages", wholeNumber)
  .action(async (url, paths, flags) => await (await import("./sub.ts")).sub(url, paths, flags));

program.command("lookup")
  .description("ask a position server where a named VSOA server is")
  .argument("<name>", "the server's name")
  .option("--server <host:port>", "the position server to ask first")
  .action(async (name, flags) => await (await import("./lookup.ts")).lookup(name, flags));

const plc = program.command("plc").description("read, write or browse a PLC, with no gateway file");
const TARGET = [
  "<plc>",
  "s7://host or logix://host, with :port and settings such as ?slot=2",
] as const;
const TYPE = ["--type <type>", "how to read an S7 address that gives only a size"] as const;

plc.command("read")
  .description("print the value at each address")
  .argument(...TARGET)
  .argument("<addresses...>", "such as DB1,REAL4 or Program:Main.Speed")
  .option(...TYPE)
  .action(async (target, addresses, flags) =>
    await (await import("./plc.ts")).read(target, addresses, flags)
  );

plc.command("write")
  .description("write one value, once, and print what the PLC then holds")
  .argument(...TARGET)
  .argument("<address>", "where to write")
  .argument("<value>", "JSON, or plain text")
  .option(...TYPE)
  .action(async (target, address, value, flags) =>
    await (await import("./plc.ts")).write(target, address, value, flags)
  );

plc.command("browse")
  .description("list the tags of a Logix controller, or the data blocks of an S7")
  .argument(...TARGET)
  .option("--last-block <n>", "the highest S7 block number to try (default: 999)", wholeNumber)
  .action(async (target, flags) => await (await import("./plc.ts")).browse(target, flags));

addExamples(program);
