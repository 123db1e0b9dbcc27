/**
 * VSOA: remote calls and publish/subscribe, compatible on the wire with the official packages.
 *
 * @module
 */
export { code, VsoaError, type VsoaErrorCode } from "../../actors/vsoa/status.ts";
export { AF_INET, AF_INET6, type SocketAddress } from "./address.ts";
export { type CallOptions, Client, type ClientOptions, type Reply } from "./client.ts";
export { method, type Payload, type ReceivedPayload } from "./payload.ts";
export type { RemoteClient } from "./remote_client.ts";
export { type Request, Server, type ServerOptions } from "./server.ts";
