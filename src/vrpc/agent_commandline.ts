import { Command, CommanderError } from "commander";
import { GantryError } from "../../actors/errors.ts";
import type { VrpcAgentOptions } from "./agent_options.ts";
import { VERSION } from "./wire.ts";

/** The options in `args`, or nothing if they ask for help or the version, which it prints. */
export function parseCommandline(
  args: readonly string[],
  defaults: Partial<VrpcAgentOptions>,
): VrpcAgentOptions | undefined {
  const command = new Command("agent")
    .description("Offers the registered classes through an MQTT broker.")
    .option("-b, --broker <url>", "mqtt://host:port, or mqtts://host:port for TLS (required)")
    .option("-d, --domain <name>", "the domain (default: vrpc)")
    .option("-a, --agent <name>", "this agent's name (default: the host's name)")
    .option("-t, --token <token>", "an access token, in place of a password")
    .option("-u, --username <name>", "the user at the broker")
    .option("-P, --password <password>", "that user's password")
    .option("-p, --plugin <file>", "a module that registers classes")
    .option("-v, --userVersion <version>", "the version that clients see")
    .option("-V <version>", "the same")
    .option("--bestEffort", "use QoS 0")
    .version(`VRPC protocol ${VERSION}`, "--version")
    .configureOutput({ outputError(): void {} })
    .exitOverride();
  try {
    command.parse(args, { from: "user" });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode === 0) return undefined;
    // What follows an equals sign or a colon can be a secret.
    const words = error.message.replace(/^error: /, "").replace(/[=:].*/s, "");
    throw new GantryError("INVALID_OPTION", `${words}. See --help`);
  }
  const { userVersion, V, ...given } = command.opts();
  const version = userVersion ?? V ?? defaults.version;
  return { ...defaults, ...given, version } as VrpcAgentOptions;
}
