import { isIP } from "node:net";
import type * as z from "zod";
import { isMapping } from "../../../actors/is_mapping.ts";
import type { Endpoint } from "../../net/tcp.ts";
import * as field from "./fields.ts";
import { section } from "./groups.ts";

/** The PEM files of one side of a TLS connection. */
export interface TlsFiles {
  /** Its own certificate. */
  cert?: string;
  /** Its private key. */
  key?: string;
  /** What the key is encrypted with. */
  passphrase?: string;
  /** The authority that signs the other side. A listener that has one demands client certificates. */
  ca?: string;
}

const passphrase = field.secret.optional().describe("What the key is encrypted with.");

/** The `tls` section of a listener. */
export function serverTls(folder: string): z.ZodType<TlsFiles> {
  const file = field.existingFile(folder);
  return section({
    cert: file.describe("The PEM file of the server's certificate."),
    key: file.describe("The PEM file of its private key."),
    passphrase,
    ca: file.optional().describe(
      "The PEM file of an authority. Only clients that it signed get in.",
    ),
  });
}

/** The `tls` section of an outgoing connection. Left empty, it trusts the system's authorities. */
export function clientTls(folder: string): z.ZodType<TlsFiles> {
  const file = field.existingFile(folder).optional();
  return section(
    {
      cert: file.describe("The PEM file of a client certificate."),
      key: file.describe("The PEM file of its private key."),
      passphrase,
      ca: file.describe(
        "The PEM file of the authority that signed the server. Default: the system's.",
      ),
    },
    (_, complain, given) => {
      if ((given.cert === undefined) === (given.key === undefined)) return;
      complain(
        given.cert === undefined ? "cert" : "key",
        "it is missing. A cert and its key go together.",
      );
    },
  );
}

/** Whether a listener's unchecked `tls` section demands client certificates. */
export function demandsCertificates(tls: unknown): boolean {
  return isMapping(tls) && tls.ca !== undefined;
}

/** Whether other machines can reach a listener. */
export function isExposed(listen: Endpoint | undefined): listen is Endpoint {
  if (!listen) return false;
  const { host } = listen;
  return host !== "localhost" && host !== "::1" && !(isIP(host) === 4 && host.startsWith("127."));
}
