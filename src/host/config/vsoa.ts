import { isIP } from "node:net";
import type * as z from "zod";
import type { Endpoint } from "../../net/tcp.ts";
import * as field from "./fields.ts";
import { list, named, section, shortFor } from "./groups.ts";
import {
  clientTls,
  demandsCertificates,
  isExposed,
  serverTls,
  type TlsFiles,
} from "./listeners.ts";

/** A rule that offers another VSOA server under a prefix. */
export interface ProxySettings<Time = field.Duration> {
  /** Such as `/cell2`. */
  prefix: string;
  /** `vsoa://host:port`, or `vsoa://name` to look it up. */
  to: string;
  /** That server's password. */
  password?: string;
  /** How long a call may take. Default: `60s`. */
  timeout?: Time;
  /** Connects with TLS. */
  tls?: TlsFiles;
}

/** The VSOA server. */
export interface VsoaSettings {
  /** Default: `127.0.0.1:3001`. */
  listen?: string | number;
  /** What clients must log in with. */
  password?: string;
  /** Allows an address other than loopback without a password or client certificates. */
  allowAnonymous?: boolean;
  /** Serves TLS. */
  tls?: TlsFiles;
  /** Other servers to offer through this one. */
  proxy?: ProxySettings[];
}

/** The VSOA server, checked. */
export interface VsoaConfig {
  listen: Endpoint;
  password?: string;
  allowAnonymous?: boolean;
  tls?: TlsFiles;
  proxy: ProxySettings<number>[];
}

/** The position server. */
export interface PositionSettings {
  /** Default: `127.0.0.1:54`. */
  listen?: string | number;
  /** Allows an address other than loopback. The protocol has no passwords. */
  allowAnonymous?: boolean;
  /** Where each named server is: `ip:port`, or that with whether it speaks TLS. */
  servers: Record<string, string | { address: string; tls?: boolean }>;
}

/** The position server, checked. */
export interface PositionConfig {
  listen: Endpoint;
  servers: Map<string, { address: Endpoint; tls?: boolean }>;
}

/** The `vsoa` section. Paths are relative to `folder`. */
export function vsoa(folder: string, hasUsers: boolean): z.ZodType<VsoaConfig> {
  const rule = section({
    prefix: field.matching(
      /^(?!\/(tags|db|system|history)(\/|$))(\/[^/\p{Cc}]+)+$/u,
      "a prefix such as /cell2 that is not under /tags, /history, /db or /system",
    ).describe("Where the other server appears, such as /cell2."),
    to: field.matching(
      /^vsoa:\/\/([\w.-]+|\[[\da-f:.]+\])(:\d{1,5})?\/?$/i,
      "vsoa://host:port or vsoa://name",
    ).describe("vsoa://host:port, or vsoa://name to look it up."),
    password: field.secret.optional().describe("That server's password."),
    timeout: field.duration("10ms", "1h").optional().meta({
      description: "How long a call may take.",
      default: "60s",
    }),
    tls: clientTls(folder).optional().describe("Connects with TLS."),
  });
  return section({
    listen: field.listen.prefault("127.0.0.1:3001").describe(
      "Where to listen: host:port, or a port alone for loopback.",
    ),
    password: field.secret.optional().describe("What clients log in with, to have every right."),
    allowAnonymous: field.boolean.optional().meta({
      description: "Allows an address other than loopback with no login.",
      default: false,
    }),
    tls: serverTls(folder).optional().describe("Serves TLS."),
    proxy: list(rule, 1_000).describe("Other VSOA servers to offer through this one."),
  }, ({ listen, allowAnonymous, proxy = [] }, complain, given) => {
    const isGuarded = hasUsers || given.password !== undefined || demandsCertificates(given.tls) ||
      allowAnonymous;
    if (isExposed(listen) && !isGuarded) {
      complain(
        "listen",
        `other machines can reach ${listen.host}. Set a password, or allowAnonymous: true.`,
      );
    }
    for (const [prefix, rules] of Map.groupBy(proxy, ({ prefix }) => prefix)) {
      if (rules.length > 1) complain("proxy", `${prefix} is here twice. Rename or remove one.`);
    }
  });
}

const namedServer = section(
  {
    address: field.listen.describe("The server's ip:port."),
    tls: field.boolean.optional().meta({ description: "Whether it speaks TLS.", default: false }),
  },
  ({ address }, complain) => {
    if (address && !isIP(address.host)) {
      complain(
        "address",
        "clients need an IP address here, not a host name.",
      );
    }
  },
);

/** The `position` section. */
export const position: z.ZodType<PositionConfig> = section({
  listen: field.listen.prefault("127.0.0.1:54").describe(
    "Where to listen: host:port, or a port alone for loopback.",
  ),
  allowAnonymous: field.boolean.optional().meta({
    description: "Allows an address other than loopback with no login.",
    default: false,
  }),
  servers: named(shortFor("address", namedServer), 10_000).describe(
    "Where each server is, by name.",
  ),
}, ({ listen, allowAnonymous }, complain) => {
  if (!isExposed(listen) || allowAnonymous) return;
  complain(
    "listen",
    `other machines can reach ${listen.host}, with no password. Set allowAnonymous: true.`,
  );
});
