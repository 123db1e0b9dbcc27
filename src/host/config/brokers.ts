import type * as z from "zod";
import { messageOf } from "../../../actors/errors.ts";
import { parseBrokerUrl } from "../../mqtt/broker_url.ts";
import * as field from "./fields.ts";
import { list, section } from "./groups.ts";
import { clientTls, isExposed, type TlsFiles } from "./listeners.ts";
import { prefixes } from "./users.ts";

/** How to reach an MQTT broker. */
export interface BrokerSettings {
  /** `mqtt://host:port`, or `mqtts://host:port` for TLS. */
  broker: string;
  /** Whom to log in as. */
  username?: string;
  /** That user's password. */
  password?: string;
  /** The files for TLS. */
  tls?: TlsFiles;
}

/** The MQTT uplink. */
export interface MqttSettings extends BrokerSettings {
  /** What its topics begin with. Default: `gantry/<name>`. */
  topic?: string;
}

/** The VRPC agent. */
export interface VrpcSettings extends BrokerSettings {
  /** Default: `vrpc`. */
  domain?: string;
  /** Default: the gateway's name. */
  agent?: string;
  /** Takes the place of `username` and `password`. */
  token?: string;
  /** Allows a broker on another machine that needs no login. */
  allowAnonymous?: boolean;
  /** The name that callers have in the audits. */
  user?: string;
  /** What callers may read, as for a user. Default: all. */
  read?: string | string[];
  /** What callers may write. Default: all, or if the gateway has users, nothing. */
  write?: string | string[];
  /** The hosts to which callers may make connectors of their own. Default: none. */
  connectors?: string[];
}

/** The VRPC agent, checked. */
export interface VrpcConfig extends VrpcSettings {
  domain: string;
  read?: string[];
  write?: string[];
  connectors: string[];
}

/** A name that can be one level of a VRPC topic. */
export const VRPC_NAME = /^[^+/#*$\p{Cc}][^+/#*\p{Cc}]{0,199}$/u;

const brokerUrl = field.secret.superRefine((url, context) => {
  try {
    parseBrokerUrl(url);
  } catch (error) {
    context.addIssue({ code: "custom", message: `${messageOf(error)}.` });
  }
});

const login = {
  broker: brokerUrl.describe("mqtt://host:port, or mqtts://host:port for TLS."),
  username: field.text("a user's name").optional().describe("Whom to log in as."),
  password: field.secret.optional().describe("That user's password."),
};

/** The `mqtt` section. Paths are relative to `folder`. */
export function mqtt(folder: string): z.ZodType<MqttSettings> {
  const topic = field.matching(
    /^(?!\$)[^+#/\p{Cc}]{1,200}(\/[^+#/\p{Cc}]{1,200}){0,15}$/u,
    "a topic such as plant/line1, without + or #",
  );
  return section({
    ...login,
    tls: clientTls(folder).optional().describe("The files for TLS to the broker."),
    topic: topic.optional().describe("What the topics begin with. Default: gantry/<name>."),
  });
}

/** The `vrpc` section. Paths are relative to `folder`. */
export function vrpc(folder: string): z.ZodType<VrpcConfig> {
  const name = field.matching(VRPC_NAME, "a name without + / # or *");
  return section({
    ...login,
    tls: clientTls(folder).optional().describe("The files for TLS to the broker."),
    domain: name.default("vrpc").describe("The VRPC domain."),
    agent: name.optional().describe("The agent's name. Default: the gateway's."),
    token: field.secret.optional().describe("Takes the place of username and password."),
    allowAnonymous: field.boolean.optional().meta({
      description: "Allows a broker on another machine that needs no login.",
      default: false,
    }),
    user: field.name.optional().describe("The name that callers have in the audits."),
    read: prefixes.optional().describe("The URLs or prefixes that callers may read. Default: all."),
    write: prefixes.optional().describe(
      "What callers may write. Default: all, or with users, nothing.",
    ),
    connectors: list(field.host, 10_000).describe(
      "The hosts to which callers may make connectors of their own.",
    ),
  }, ({ broker, tls, allowAnonymous }, complain, given) => {
    const { endpoint, username } = broker === undefined
      ? {} as Partial<ReturnType<typeof parseBrokerUrl>>
      : parseBrokerUrl(broker);
    if (
      !isExposed(endpoint) || (username ?? given.username ?? given.token ?? tls?.cert) ||
      allowAnonymous
    ) return;
    complain(
      "broker",
      `whoever can reach ${endpoint.host} could call this gateway. Give a login, or allowAnonymous: true.`,
    );
  });
}
