import { dirname } from "node:path";
import { messageOf } from "../../../actors/errors.ts";
import { decodeText } from "../../text/decode.ts";
import { ConfigError, describeFinding } from "./mistakes.ts";
import { checkSettings, type GatewayConfig, type GatewaySettings } from "./schema.ts";
import type { Environment } from "./variables.ts";
import { YamlSource } from "./yaml_source.ts";

const MAX_FILE_SIZE = 32 * 1024 * 1024;

/** Reads and checks a gateway file. It throws a {@link ConfigError} with every mistake. */
export async function loadGatewayFile(file: string, data?: string): Promise<GatewayConfig> {
  return parseGatewayFile(file, await readSmallFile(file), (name) => Deno.env.get(name), data);
}

/** Checks the bytes of a gateway file. It throws a {@link ConfigError} with every mistake. */
export function parseGatewayFile(
  file: string,
  bytes: Uint8Array,
  environment: Environment,
  data?: string,
): GatewayConfig {
  const { text, unreadableAt } = decodeText(bytes);
  const source = new YamlSource(file, text, environment);
  if (unreadableAt !== undefined) {
    source.complainAt(
      unreadableAt,
      "this character is in an unknown encoding. Save the file as UTF-8.",
    );
  }
  if (source.settings === null) {
    source.complainAt(0, "the file is empty. Give it a section such as plcs or vsoa.");
  }
  if (source.settings === undefined) throw new ConfigError(source.mistakes);
  const { config, findings } = checkSettings(source.settings, dirname(file), data);
  for (const finding of findings) source.complainOf(finding);
  if (!config || source.mistakes.length > 0) throw new ConfigError(source.mistakes);
  return { ...config, ownsData: true };
}

/** Checks the settings that a script gave. Paths are relative to the working folder. */
export function configOf(settings: GatewaySettings, data?: string): GatewayConfig {
  const { config, findings } = checkSettings(settings, ".", data);
  if (!config) {
    throw new ConfigError(
      findings.map((finding) => ({ ...finding.place, message: describeFinding(finding) })),
    );
  }
  return config;
}

async function readSmallFile(file: string): Promise<Uint8Array> {
  let message: string;
  try {
    const { size, isDirectory } = await Deno.stat(file);
    if (!isDirectory && size <= MAX_FILE_SIZE) return await Deno.readFile(file);
    message = isDirectory
      ? "this is a folder. Name the file in it."
      : `the file has ${size} bytes, and the limit is ${MAX_FILE_SIZE}.`;
  } catch (error) {
    message = error instanceof Deno.errors.NotFound ? "there is no such file." : messageOf(error);
  }
  throw new ConfigError([{ file, message }]);
}
