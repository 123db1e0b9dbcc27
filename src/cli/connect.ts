import { GantryError, show } from "../../actors/errors.ts";
import { readTls } from "../host/tls_files.ts";
import { Client } from "../vsoa/client.ts";

/** The options of every command that connects to a VSOA server. */
export interface ConnectFlags {
  password?: string;
  timeout: number;
  tls?: boolean;
  ca?: string;
  cert?: string;
  key?: string;
}

/** Splits `vsoa://server/path`. The path is taken as it was typed, spaces and accents included. */
export function splitUrl(url: string): { server: string; path: string } {
  const [, server, path] = /^(vsoa:\/\/[^/]+)(\/.*)?$/is.exec(url) ?? [];
  if (server) return { server, path: path ?? "/" };
  throw new GantryError(
    "INVALID_ARGUMENT",
    `${show(url)} is not of the form vsoa://host:port/path`,
  );
}

/** A client that has logged in to `server`, and notices within seconds if that freezes. */
export async function connect(
  server: string,
  { password, timeout, tls, ca, cert, key }: ConnectFlags,
): Promise<Client> {
  const files = tls || ca || cert
    ? { ca, cert, key, passphrase: Deno.env.get("VSOA_KEY_PASSPHRASE") }
    : undefined;
  const client = new Client({ passwd: password, pingInterval: 3_000 });
  await client.connect(server, undefined, await readTls(files), timeout);
  return client;
}
