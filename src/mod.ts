/**
 * Gantry: a gateway from PLC tags to VSOA clients and SQL rows, and the supervisor that runs it.
 *
 * @module
 */
export { GantryError } from "../actors/errors.ts";
export type { TagUpdate, TagValue } from "../actors/messages.ts";
export { PlcError, type PlcErrorCode } from "../actors/plc/driver.ts";
export { startSystem, type System } from "../actors/supervisor/root.ts";
export type { ChildScope, ChildSpec, SupervisorSpec } from "../actors/supervisor/spec.ts";
export { type Supervisor, supervisor } from "../actors/supervisor/supervisor.ts";
export type { ActorNode, ActorReport } from "../actors/supervisor/tree.ts";
export type { Sample } from "../actors/tag_json.ts";
export { ConfigError } from "./host/config/mistakes.ts";
export type { GatewaySettings } from "./host/config/schema.ts";
export { type Host, type HostOptions, startHost } from "./host/host.ts";
export { defineService, type Service, type ServiceContext } from "./host/service.ts";
export type { Tags } from "./host/tag_hub.ts";
