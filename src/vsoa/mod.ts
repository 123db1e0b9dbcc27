/**
 * VSOA: remote calls and publish/subscribe, compatible on the wire with the official packages.
 *
 * @module
 */
export * from "./api.ts";
/** The whole API as one object, as `require("vsoa")` gives it. */
export * as default from "./api.ts";
