/**
 * Remote calls through an MQTT broker, in the VRPC protocol.
 *
 * @module
 */
export { VrpcAdapter } from "./adapter.ts";
export { VrpcAgent } from "./agent.ts";
export type { VrpcAgentOptions } from "./agent_options.ts";
export { currentCaller } from "./caller.ts";
export { VrpcClient } from "./client.ts";
export type { CallAllResult } from "./client_api.ts";
export type { LostListener } from "./client_callbacks.ts";
export type { AgentInfo, ClassInfo } from "./client_directory.ts";
export type { VrpcClientOptions } from "./client_options.ts";
export type { VrpcProxy } from "./client_proxy.ts";
export type { RegisterOptions } from "./registered_class.ts";
export type { Signature } from "./signature.ts";
