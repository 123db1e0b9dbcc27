import type { Buffer } from "node:buffer";
import { createPrivateKey, X509Certificate } from "node:crypto";
import { isIP } from "node:net";
import tls, { type PeerCertificate, type SecureContext, type TLSSocket } from "node:tls";
import { GantryError, messageOf, toError } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";
import { isRealNetwork } from "./network.ts";
import {
  connectTcp,
  type Endpoint,
  formatEndpoint,
  type Listener,
  listenTcp,
  type Socket,
} from "./tcp.ts";

export type { PeerCertificate };

/** How long a TLS handshake may take on a listener, in milliseconds. */
const HANDSHAKE_TIMEOUT = 5_000;
/** The most handshakes that a listener has under way. One more ends the oldest. */
const MAX_HANDSHAKES = 1_024;

const log = loggerFor("tls");

/** A certificate and its key. Both are PEM text, not the names of files. */
export interface TlsIdentity {
  /** The certificate, followed by its chain. */
  cert?: string | Buffer;
  /** The private key. */
  key?: string | Buffer;
  /** Decrypts the key. */
  passphrase?: string;
  /** The VSOA API's name for `passphrase`. */
  passwd?: string;
}

/** How one side of a connection uses TLS. */
export interface TlsOptions extends TlsIdentity {
  /** The authorities to trust. Default: the public ones. */
  ca?: string | Buffer | (string | Buffer)[];
  /** Client: the name to ask for (SNI), and to expect in the certificate. Default: the host. */
  servername?: string;
  /** The VSOA API's name for `servername`. */
  server?: string;
  /** Server: asks each client for a certificate that `ca` has signed. Default: false. */
  requestCert?: boolean;
  /** Refuses a peer whose certificate is missing or cannot be verified. Default: true. */
  rejectUnauthorized?: boolean;
  /** Server: other certificates, by the name that a client asks for. */
  sni?: Record<string, TlsIdentity>;
  /** Server: chooses a certificate for a name that is not in `sni`, as in `node:tls`. */
  SNICallback?: (name: string, done: (error: Error | null, to?: SecureContext) => void) => void;
}

/**
 * Begins to connect, over TLS if there are `options`. The caller listens for `error`.
 *
 * @param onReady Called once the connection stands and the server's certificate has passed.
 * @throws If the certificate or key cannot be used.
 */
export function connectSocket(
  endpoint: Endpoint,
  options: TlsOptions | undefined,
  onReady: () => void,
): Socket {
  if (!options) return connectTcp(endpoint).once("connect", onReady);
  const { host, port } = endpoint;
  const name = options.servername ?? options.server ?? host;
  const socket = tls.connect({
    host,
    port,
    secureContext: contextOf(options, options),
    servername: isIP(name) ? undefined : name,
    rejectUnauthorized: options.rejectUnauthorized !== false,
  });
  return socket.once("secureConnect", () => {
    socket.setNoDelay(true);
    onReady();
  });
}

/** Listens, over TLS if there are `options`. A socket is handed over after its handshake. */
export async function listenSocket(
  endpoint: Endpoint & { backlog?: number },
  options: TlsOptions | undefined,
  accept: (socket: Socket) => void,
): Promise<Listener> {
  if (!options) return await listenTcp(endpoint, accept);
  // By the peer's address: it is all that a raw socket and its TLS socket have in common.
  const handshakes = new Map<string, { raw: Socket; timer: ReturnType<typeof setTimeout> }>();
  const forget = (peer: string): Socket | undefined => {
    const handshake = handshakes.get(peer);
    handshakes.delete(peer);
    clearTimeout(handshake?.timer);
    return handshake?.raw;
  };
  const securer = securerOf(options).on("secureConnection", (socket) => {
    if (forget(peerOf(socket))) accept(socket);
    else socket.destroy();
  });
  const listener = await listenTcp(endpoint, (raw) => {
    const peer = peerOf(raw);
    forget(peer)?.destroy();
    if (handshakes.size >= MAX_HANDSHAKES) forget(handshakes.keys().next().value!)?.destroy();
    const giveUp = (): unknown => handshakes.get(peer)?.raw === raw && forget(peer)?.destroy();
    handshakes.set(peer, { raw, timer: setTimeout(giveUp, HANDSHAKE_TIMEOUT) });
    securer.emit("connection", raw.on("error", giveUp).on("close", giveUp));
  });
  const close = (): Promise<void> => {
    for (const peer of handshakes.keys()) forget(peer)?.destroy();
    return listener.close();
  };
  return { host: listener.host, port: listener.port, close };
}

/** The certificate of the other side of `socket`, if it has one and it was verified. */
export function verifiedCertificate(socket: Socket): PeerCertificate | undefined {
  const secure = socket as TLSSocket;
  const certificate = secure.authorized ? secure.getPeerCertificate() : undefined;
  return certificate?.raw ? certificate : undefined;
}

function peerOf(socket: Socket): string {
  return formatEndpoint({ host: socket.remoteAddress ?? "", port: socket.remotePort ?? 0 });
}

function securerOf(options: TlsOptions): tls.Server {
  if (!options.cert || !options.key) throw unusable("a server needs both cert and key");
  // With the public authorities, anyone who owns a domain could get a certificate that passes.
  if (options.requestCert && !options.ca) throw unusable("requestCert needs ca");
  const main = contextOf(options, options);
  const named = new Map(
    Object.entries(options.sni ?? {}).map((
      [name, identity],
    ) => [name.toLowerCase(), contextOf(identity, options)]),
  );
  const choose: TlsOptions["SNICallback"] = (name, done) => {
    const context = named.get(name.toLowerCase());
    if (context || !options.SNICallback) return done(null, context ?? main);
    try {
      options.SNICallback(name, done);
    } catch (error) {
      log.error("SNICallback failed: {reason}", { reason: messageOf(error) });
      done(toError(error));
    }
  };
  return tls.createServer({
    ...materialOf(options, options),
    requestCert: options.requestCert === true,
    rejectUnauthorized: options.rejectUnauthorized !== false,
    SNICallback: options.sni || options.SNICallback ? choose : undefined,
  }).on("tlsClientError", (error, socket) => {
    log.debug("A TLS handshake failed: {reason}", { reason: messageOf(error) });
    socket.destroy();
  });
}

function materialOf(identity: TlsIdentity, { ca }: TlsOptions): tls.SecureContextOptions {
  const { cert, key } = identity;
  if (!cert !== !key) throw unusable("cert and key must be given together");
  if (!cert || !key) return { ca };
  try {
    const opened = createPrivateKey({ key, passphrase: identity.passphrase ?? identity.passwd });
    if (!new X509Certificate(cert).checkPrivateKey(opened)) throw new Error("they do not match");
    return { ca, cert, key: opened.export({ type: "pkcs8", format: "pem" }) };
  } catch (cause) {
    const cure =
      "cert and key must be a PEM pair, and an encrypted key needs AES and its passphrase";
    throw unusable(`${cure} (${messageOf(cause)})`, cause);
  }
}

function contextOf(identity: TlsIdentity, options: TlsOptions): SecureContext {
  if (!isRealNetwork()) throw unusable("the in-memory network carries plain TCP only");
  return tls.createSecureContext(materialOf(identity, options));
}

function unusable(reason: string, cause?: unknown): GantryError {
  return new GantryError("INVALID_OPTION", `cannot use TLS: ${reason}`, { cause });
}
