import { type Command, InvalidArgumentError, Option } from "commander";

/** Reads the value of an option that counts something. */
export function wholeNumber(text: string): number {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Give a whole number above 0.");
}

/** An option whose value is one of a few. */
export function choice(flags: string, description: string, values: string[]): Option {
  return new Option(flags, description).choices(values);
}

/** Gives a command the options for connecting to a VSOA server. */
export function connecting(command: Command): Command {
  return command
    .addOption(new Option("--password <text>", "the server's password").env("VSOA_PASSWORD"))
    .option("--timeout <ms>", "how long to wait for the server", wholeNumber, 10_000)
    .option("--tls", "connect with TLS")
    .option("--ca <file>", "the authority that signed the server; implies --tls")
    .option("--cert <file>", "a client certificate; implies --tls")
    .option("--key <file>", "its key; VSOA_KEY_PASSPHRASE decrypts it");
}
