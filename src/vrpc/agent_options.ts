import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { hostname } from "node:os";
import { GantryError, messageOf } from "../../actors/errors.ts";
import type { BrokerOptions } from "../mqtt/broker_link.ts";
import { parseBrokerUrl } from "../mqtt/broker_url.ts";
import type { TlsOptions } from "../net/tls.ts";
import { type Registry, registryOf, type VrpcAdapter } from "./adapter.ts";
import { checkOptionTypes, invalid, type OptionTypes } from "./option_checks.ts";
import { checkName } from "./wire.ts";

/** How an agent reaches its broker, and what it offers there. */
export interface VrpcAgentOptions {
  /** `mqtt://host:port`, or `mqtts://host:port` for TLS. There is no default. */
  broker: string;
  /** Default: `vrpc`. */
  domain?: string;
  /** Its name, unique in the domain. Default: the host's name. */
  agent?: string;
  /** Default: the adapter that the static methods of `VrpcAdapter` use. */
  adapter?: VrpcAdapter;
  /** The user at the broker. */
  username?: string;
  /** That user's password. */
  password?: string;
  /** Takes the place of the password. The user is then `domain/agent`, unless one is given. */
  token?: string;
  /** Certificates as PEM text. */
  tls?: TlsOptions;
  /** Uses QoS 0 for calls, in place of QoS 1. Default: false. */
  bestEffort?: boolean;
  /** The version of your program, which clients see. */
  version?: string;
  /** The file of a module that registers classes. `serve` imports it. */
  plugin?: string;
  /** A PEM file with the authorities to trust. */
  trust_store?: string;
  /** A PEM file with the agent's certificate, and its key if there is no `private_key`. */
  key_store?: string;
  /** A PEM file with the agent's key. */
  private_key?: string;
  /** Decrypts that key. */
  private_key_password?: string;
  /** Whether the broker's certificate is verified. Default: true. */
  enable_server_cert_auth?: boolean;
  /** Has no effect: a request is never kept, so that it cannot be run later. */
  persistence_directory?: string;
  /** Refused unless empty, since the ciphers cannot be chosen. */
  enabled_cipher_suites?: string;
}

/** An agent's options, checked and with the defaults filled in. */
export interface AgentSettings {
  domain: string;
  agent: string;
  version: string;
  qos: 0 | 1;
  registry: Registry;
  link: BrokerOptions;
  plugin?: string;
}

const TYPES: OptionTypes<VrpcAgentOptions> = {
  broker: "string",
  domain: "string",
  agent: "string",
  adapter: "object",
  username: "string",
  password: "string",
  token: "string",
  tls: "object",
  bestEffort: "boolean",
  version: "string",
  plugin: "string",
  trust_store: "string",
  key_store: "string",
  private_key: "string",
  private_key_password: "string",
  enable_server_cert_auth: "boolean",
  persistence_directory: "string",
  enabled_cipher_suites: "string",
};

/** Checks an agent's options, and reads the files that they name. */
export function settingsOf(options: VrpcAgentOptions): AgentSettings {
  const url = parseBrokerUrl(options?.broker);
  checkOptionTypes(options, TYPES);
  if (options.enabled_cipher_suites) {
    throw invalid("enabled_cipher_suites cannot be set: restrict the ciphers at the broker");
  }
  const domain = checkName("the domain", options.domain ?? "vrpc");
  const agent = checkName("the agent's name", options.agent ?? hostname());
  const { broker, token, version = "", plugin } = options;
  const password = token || options.password;
  const username = options.username || url.username;
  const link = {
    url: broker,
    clientId: `va3${createHash("sha256").update(`${domain}/${agent}`).digest("hex").slice(0, 20)}`,
    username: username ?? (password ? `${domain}/${agent}` : undefined),
    password,
    tls: tlsOf(options),
  };
  const registry = registryOf(options.adapter);
  return { domain, agent, version, plugin, link, registry, qos: options.bestEffort ? 0 : 1 };
}

function tlsOf(options: VrpcAgentOptions): TlsOptions | undefined {
  const { trust_store, key_store, private_key, enable_server_cert_auth } = options;
  const isSecure = options.tls || parseBrokerUrl(options.broker).isSecure;
  if (!isSecure && !trust_store && !key_store && !private_key) return undefined;
  return {
    ca: readPem(trust_store),
    cert: readPem(key_store),
    key: readPem(private_key || key_store),
    passphrase: options.private_key_password,
    rejectUnauthorized: enable_server_cert_auth ?? true,
    ...options.tls,
  };
}

function readPem(file: string | undefined): string | undefined {
  try {
    return file ? readFileSync(file, "utf8") : undefined;
  } catch (cause) {
    // It is not named, since a key may have been given in its place.
    if (file?.includes("-----BEGIN ")) throw invalid("PEM text goes in `tls`; give a file's name");
    throw new GantryError("TLS_FILE", `cannot read ${file}: ${messageOf(cause)}`, { cause });
  }
}
