/**
 * Reads, writes and watches the variables of a Siemens S7 PLC.
 *
 * @module
 */
export type { TagUpdate, TagValue } from "../../actors/messages.ts";
export type { ConnectionStatus } from "../../actors/plc/connector.ts";
export { PlcError, type PlcErrorCode } from "../../actors/plc/driver.ts";
export type { S7Options } from "./driver.ts";
export { type AddressDictionary, type S7ConnectOptions, SiemensS7 } from "./siemens_s7.ts";
