import { hostname, platform } from "node:os";
import { checkRange, MAX_DELAY } from "../../actors/errors.ts";
import type { BrokerOptions } from "../mqtt/broker_link.ts";
import { parseBrokerUrl } from "../mqtt/broker_url.ts";
import type { TlsOptions } from "../net/tls.ts";
import type { Deadlines } from "./client_calls.ts";
import { checkOptionTypes, invalid, type OptionTypes } from "./option_checks.ts";
import { checkName, CLIENT_INFO, VERSION } from "./wire.ts";

/** The options of a `VrpcClient`. */
export interface VrpcClientOptions {
  /** `mqtt://host:port`, or `mqtts://host:port` for TLS. There is no default. */
  broker: string;
  /** The domain that the agents are in. It is `"vrpc"` unless given. */
  domain?: string;
  /** The one agent to see and call. The default, `"*"`, sees all, and calls then name theirs. */
  agent?: string;
  /** The login at the broker. */
  username?: string;
  /** Its password. */
  password?: string;
  /** Sent as the password. */
  token?: string;
  /** The certificates for `mqtts`. The broker is always verified. */
  tls?: TlsOptions;
  /** How long to wait for the broker, an agent or an answer: 12,000 ms unless given. */
  timeout?: number;
  /** How long to wait for the result of an async function: 300,000 ms unless given. */
  promiseTimeout?: number;
  /** QoS 0 if true, as by default, and QoS 1 if false. */
  bestEffort?: boolean;
  /** The last level of this client's address. It is random unless given. */
  identity?: string;
  /** The name of the connection at the broker, which must be unique there. */
  mqttClientId?: string;
}

/** A client's options, checked and completed. */
export interface ClientSettings extends Deadlines {
  domain: string;
  agent: string;
  /** The topic for replies, by which agents also know the client. */
  address: string;
  qos: 0 | 1;
  link: BrokerOptions & Required<Pick<BrokerOptions, "will">>;
}

const TYPES: OptionTypes<VrpcClientOptions> = {
  broker: "string",
  domain: "string",
  agent: "string",
  username: "string",
  password: "string",
  token: "string",
  tls: "object",
  timeout: "number",
  promiseTimeout: "number",
  bestEffort: "boolean",
  identity: "string",
  mqttClientId: "string",
};

/** Sixteen random hexadecimal digits. */
export function randomName(): string {
  return crypto.getRandomValues(new Uint8Array(8)).toHex();
}

/** Checks a client's options. */
export function settingsOf(options: VrpcClientOptions): ClientSettings {
  if (!options?.broker) throw invalid("A VrpcClient needs a broker, as in mqtt://host:1883");
  checkOptionTypes(options, TYPES);
  const { broker, domain = "vrpc", agent = "*", identity = randomName(), token, tls } = options;
  const { timeout = 12_000, promiseTimeout = 300_000, bestEffort = true } = options;
  const url = parseBrokerUrl(broker);
  checkName("domain", domain);
  checkName("identity", identity);
  if (agent !== "*") checkName("agent", agent);
  const host = hostname().replace(/[+/#*]/g, "_");
  const address = `${domain}/${host}/${identity}`;
  const qos = bestEffort ? 0 : 1;
  const payload = JSON.stringify({ status: "offline", v: VERSION });
  return {
    domain,
    agent,
    address,
    qos,
    timeout: checkRange("timeout", timeout, 1, MAX_DELAY),
    promiseTimeout: checkRange("promiseTimeout", promiseTimeout, 1, MAX_DELAY),
    link: {
      url: broker,
      clientId: options.mqttClientId ?? `vc3${randomName()}`,
      username: options.username ?? url.username ??
        (token ? `${domain}:client@${host}-${platform()}-js` : undefined),
      password: token || options.password,
      tls,
      will: { topic: `${address}/${CLIENT_INFO}`, payload, qos, retain: false },
    },
  };
}
