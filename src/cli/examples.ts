import type { Command } from "commander";

/** For each command, by its words after `gantry`: what to type, and what that does. */
const EXAMPLES: Record<string, Record<string, string>> = {
  "": {
    "demo": "See a gateway at work, with no PLC",
    "init line1": "Start a gateway of your own",
    "simulate line1/gateway.yaml --run": "Try it on simulated PLCs",
    "run line1/gateway.yaml": "Run it on the real ones",
    "run --help": "See a command's options and examples",
  },
  "init": { "init": "In this folder", "init line1": "In a new folder" },
  "run": {
    "run gateway.yaml --watch": "Reload at each save, while commissioning",
    "run gateway.yaml --log json --log-level warning": "Log only trouble, for a log collector",
  },
  "check": {
    "check gateway.yaml": "Find the mistakes before a restart does",
    "check gateway.yaml --tags": "See how a tag list was read",
  },
  "simulate": {
    "simulate gateway.yaml --run": "Run the whole gateway at a desk",
    "simulate gateway.yaml": "Serve only the PLCs",
  },
  "status": {
    "status": "Ask the gateway of ./gateway.yaml",
    "status http://127.0.0.1:8080 --json": "Ask a console, for a script",
  },
  "export": {
    "export gateway.yaml --from -8h --out shift.csv": "The last eight hours",
    "export gateway.yaml --tags /tags/press/ --from yesterday --semicolon": "One PLC, for Excel",
  },
  "schema": { "schema > gateway.schema.json": "Renew an editor's copy after an upgrade" },
  "demo": { "demo": "Run until Ctrl-C" },
  "call": {
    "call vsoa://127.0.0.1:3001/tags/press/SPEED": "Read a tag",
    [`call --set vsoa://127.0.0.1:3001/tags/press/SETPOINT '{"value":900}'`]: "Write one",
  },
  "sub": {
    "sub vsoa://127.0.0.1:3001/tags/": "Follow every tag",
    "sub vsoa://127.0.0.1:3001/tags/press/SPEED --count 10": "Take ten samples of one",
  },
  "lookup": { "lookup line1 --server 127.0.0.1:54": "Find the server named line1" },
  "plc": {
    "plc browse logix://192.168.0.2": "See what a PLC has",
    "plc read s7://192.168.0.1 DB1,REAL4": "Try an address",
  },
  "plc read": {
    "plc read 's7://192.168.0.1?slot=2' DB1,REAL4 I0.0": "Two addresses of an S7-300",
    "plc read logix://192.168.0.2 Program:Main.Speed": "A program's tag",
  },
  "plc write": {
    "plc write s7://192.168.0.1 DB1.DBD4 1.5 --type REAL": "A double word, as a REAL",
    [`plc write logix://192.168.0.2 Recipe '{"Temp":95.5}'`]: "A member of a structure",
  },
  "plc browse": {
    "plc browse logix://192.168.0.2": "Every tag",
    "plc browse s7://192.168.0.1 --last-block 200": "The data blocks up to DB200",
  },
};

/** Ends the help of `command`, and of each command under it, with its examples. */
export function addExamples(command: Command, words: string[] = []): void {
  const examples = Object.entries(EXAMPLES[words.join(" ")] ?? {})
    .map(([line, purpose]) => `  # ${purpose}\n  gantry ${line}`);
  if (examples.length > 0) command.addHelpText("after", `\nExamples:\n${examples.join("\n\n")}`);
  for (const child of command.commands) addExamples(child, [...words, child.name()]);
}
