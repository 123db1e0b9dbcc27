/**
 * Remote calls through an MQTT broker, in the VRPC protocol.
 *
 * @module
 */
export { VrpcAdapter } from "./adapter.ts";
export { VrpcAgent } from "./agent.ts";
export { currentCaller } from "./caller.ts";
export type { VrpcAgentOptions } from "./options.ts";
export type { AnyClass, RegisterOptions } from "./registered_class.ts";
export type { CustomTypes, Parameter, Signature } from "./signature.ts";
export {
  type Availability,
  type CallAllResult,
  type CallRequest,
  type ClassAddress,
  type CreateRequest,
  type InstanceSearch,
  VrpcClient,
  type VrpcClientEvents,
} from "./client.ts";
export type { AgentInfo, ClassInfo, InstanceHome, KnownAgent } from "./client_directory.ts";
export type { VrpcClientOptions } from "./client_options.ts";
export type { MethodName, ProxyHelpers, RemoteMethod, UntypedClass, VrpcProxy } from "./proxy.ts";
export type { LostListener } from "./client_callbacks.ts";
