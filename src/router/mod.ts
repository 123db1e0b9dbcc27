/**
 * Routes, middleware and validation for VSOA services, with the API of vpp.js.
 *
 * @module
 */
export { logRequests, type RequestRecord } from "./log_requests.ts";
export type { VppPayload } from "./payload.ts";
export { router, VppRouter } from "./router.ts";
export type { StandardSchema } from "./schema.ts";
export type {
  VppDgramHandler,
  VppDgramRequest,
  VppDgramResponse,
  VppErrorHandler,
  VppMiddleware,
  VppRequest,
  VppRpcHandler,
  VppRpcRequest,
  VppRpcResponse,
} from "./types.ts";
export { Vpp, vpp, type VppOptions } from "./vpp.ts";
