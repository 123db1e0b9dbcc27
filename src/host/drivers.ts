import type { PlcDriver } from "../../actors/plc/driver.ts";
import { parseAddress, type S7Address } from "../s7/address.ts";
import type { PlcConnection } from "./config/plcs.ts";
import type { TagConfig } from "./config/tags.ts";

/** The driver for a PLC. Its package is loaded only now. */
export async function loadDriver(
  connection: PlcConnection,
  locate: (tag: string) => Pick<TagConfig, "address" | "type">,
): Promise<PlcDriver> {
  if (connection.driver === "logix") {
    const { logixDriver } = await import("../logix/driver.ts");
    return logixDriver(connection, (tag) => locate(tag).address);
  }
  const { s7Driver } = await import("../s7/driver.ts");
  const addressOf = (tag: string): S7Address => parseAddress(locate(tag).address, locate(tag).type);
  return s7Driver(connection, addressOf);
}
