import { GantryError, messageOf } from "../../actors/errors.ts";
import type { TlsOptions } from "../net/tls.ts";
import type { TlsFiles } from "./config/listeners.ts";

/** Reads the files of a `tls` section. */
export async function readTls(files: TlsFiles | undefined): Promise<TlsOptions | undefined> {
  if (!files) return undefined;
  const [cert, key, ca] = await Promise.all([files.cert, files.key, files.ca].map(readPem));
  return { cert, key, ca, passphrase: files.passphrase };
}

/** Reads the files of a listener's `tls` section. With a `ca`, only clients that it signed get in. */
export async function readServerTls(files: TlsFiles | undefined): Promise<TlsOptions | undefined> {
  const options = await readTls(files);
  return options?.ca ? { ...options, requestCert: true, rejectUnauthorized: true } : options;
}

async function readPem(file: string | undefined): Promise<string | undefined> {
  if (file === undefined) return undefined;
  const text = await Deno.readTextFile(file).catch((cause) => {
    throw new GantryError("TLS_FILE", `cannot read ${file}: ${messageOf(cause)}`, { cause });
  });
  if (text.includes("-----BEGIN ")) return text;
  throw new GantryError("TLS_FILE", `${file} is not in PEM form. Convert it with openssl`);
}
