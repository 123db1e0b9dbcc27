/**
 * Allen-Bradley Logix controllers, over EtherNet/IP.
 *
 * @module
 */
export type { TagValue } from "../../actors/messages.ts";
export { PlcError, type PlcErrorCode } from "../../actors/plc/driver.ts";
export { AllenBradley, type AllenBradleyOptions, type TagData } from "./allen_bradley.ts";
export type { DiscoveredTag } from "./driver.ts";
