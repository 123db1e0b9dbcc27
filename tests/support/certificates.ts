import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { succeeds, testThatNeeds } from "./needs.ts";

/** Whether certificates can be made here. */
export const hasOpenssl = succeeds("openssl", ["version"]);

/** A `Deno.test` that needs certificates. */
export const tlsTest = testThatNeeds(!hasOpenssl && "it needs openssl");

/**
 * Writes `<name>.crt` and `<name>.key` into `folder`, and returns them as PEM text: `ca`, and a
 * `{ cert, key }` for each of `server` (localhost, 127.0.0.1 and ::1), `other` (other.test),
 * `client` (common name "operator"), `locked` (as `server`, with a `passphrase`) and `stranger`
 * (which `ca` has not signed).
 */
export function makeCertificates(folder) {
  const make = (name, commonName, ...args) => {
    const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -days 2".split(" ");
    const output = ["-subj", `/CN=${commonName}`, "-keyout", `${name}.key`, "-out", `${name}.crt`];
    execFileSync("openssl", [...request, ...output, ...args], { cwd: folder, stdio: "pipe" });
    const read = (ending) => readFileSync(join(folder, name + ending), "utf8");
    return { cert: read(".crt"), key: read(".key") };
  };
  const leaf = ["-addext", "basicConstraints=CA:FALSE"];
  const signed = [...leaf, "-CA", "ca.crt", "-CAkey", "ca.key"];
  const local = [...signed, "-addext", "subjectAltName=DNS:localhost,IP:127.0.0.1,IP:::1"];
  const other = [...signed, "-addext", "subjectAltName=DNS:other.test"];
  const passphrase = "open sesame";
  const ca = make("ca", "Gantry test authority", "-nodes").cert;
  const locked = make("locked", "localhost", "-nodes", ...local);
  // `openssl req` would encrypt with 3DES, which Deno cannot read.
  const encrypt = ["pkey", "-aes256", "-passout", `pass:${passphrase}`];
  locked.key = execFileSync("openssl", encrypt, { input: locked.key, encoding: "utf8" });
  writeFileSync(join(folder, "locked.key"), locked.key);
  return {
    ca,
    server: make("server", "localhost", "-nodes", ...local),
    other: make("other", "other.test", "-nodes", ...other),
    client: make("client", "operator", "-nodes", ...signed),
    locked: { ...locked, passphrase },
    stranger: make("stranger", "operator", "-nodes", ...leaf),
  };
}
