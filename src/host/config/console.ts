import type * as z from "zod";
import type { Endpoint } from "../../net/tcp.ts";
import * as field from "./fields.ts";
import { list, section } from "./groups.ts";
import { demandsCertificates, isExposed, serverTls, type TlsFiles } from "./listeners.ts";

/** The web console, with health and metrics. */
export interface ConsoleSettings {
  /** Default: `127.0.0.1:8080`. */
  listen?: string | number;
  /** A password with every right. Default: that of `vsoa`. */
  password?: string;
  /** Allows an address other than loopback with no login. */
  allowAnonymous?: boolean;
  /** Serves HTTPS. */
  tls?: TlsFiles;
  /** The names under which browsers reach it, beside its own address and `localhost`. */
  hosts?: string[];
}

/** The console, checked. */
export interface ConsoleConfig extends Omit<ConsoleSettings, "listen"> {
  listen: Endpoint;
  hosts: string[];
}

/** The `console` section. It `isGuarded` if the gateway has users or a VSOA password. */
export function webConsole(folder: string, isGuarded: boolean): z.ZodType<ConsoleConfig> {
  return section({
    listen: field.listen.prefault("127.0.0.1:8080").describe(
      "Where to listen: host:port, or a port alone for loopback.",
    ),
    password: field.secret.optional().describe(
      "A password with every right. Default: that of vsoa.",
    ),
    allowAnonymous: field.boolean.optional().meta({
      description: "Allows an address other than loopback with no login.",
      default: false,
    }),
    tls: serverTls(folder).optional().describe("Serves HTTPS."),
    hosts: list(field.host, 100).describe(
      "The names under which browsers reach it, beside its address and localhost.",
    ),
  }, ({ listen, allowAnonymous }, complain, given) => {
    if (
      !isExposed(listen) || isGuarded || given.password !== undefined ||
      demandsCertificates(given.tls) || allowAnonymous
    ) return;
    complain(
      "listen",
      `other machines can reach ${listen.host}. Set a password, or allowAnonymous: true.`,
    );
  });
}
