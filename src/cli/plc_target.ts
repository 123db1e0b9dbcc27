import { GantryError, messageOf, show } from "../../actors/errors.ts";
import { configOf } from "../host/config/load.ts";
import type { PlcConfig, PlcSettings } from "../host/config/plcs.ts";

/** The settings that are not for the query to give. */
const GIVEN_ELSEWHERE = ["driver", "host", "port", "tags"];
/** What a mistake in the gateway file's words begins with, which here would only confuse. */
const PLACE_IN_FILE = /^plcs\.plc(\.tags\.\d+\.address: |\.|: )/gm;

/** Checks a target such as `s7://192.168.0.1?slot=2`, and its addresses, by the gateway file's rules. */
export function configFor(target: string, addresses: string[], type?: string): PlcConfig {
  const url = parseTarget(target);
  const plc = {
    ...Object.fromEntries(url.searchParams),
    driver: url.protocol.slice(0, -1),
    host: url.hostname.replace(/^\[|\]$/g, ""),
    port: url.port || undefined,
    tags: Object.fromEntries(addresses.map((address, index) => [index + 1, { address, type }])),
  };
  try {
    return configOf({ plcs: { plc: plc as PlcSettings } }).plcs.get("plc")!;
  } catch (cause) {
    const message = messageOf(cause).replace(PLACE_IN_FILE, "").replaceAll("\n", " ");
    throw new GantryError("INVALID_ARGUMENT", message, { cause });
  }
}

// To ignore a part, such as the slot in logix://host/2, would send a write to another controller.
function parseTarget(target: string): URL {
  const refusal = (why = ""): GantryError =>
    new GantryError(
      "INVALID_ARGUMENT",
      `${show(target)} is not of the form s7://host or logix://host:port?slot=2${why}`,
    );
  const url = URL.parse(target);
  if (!url?.hostname) throw refusal();
  const stray = url.pathname.replace(/^\/$/, "") || url.hash;
  if (stray) throw refusal(`: ${show(stray)} has no meaning there`);
  if (url.username || url.password) throw refusal(": a PLC takes no login");
  for (const key of url.searchParams.keys()) {
    if (GIVEN_ELSEWHERE.includes(key)) throw refusal(`: ${key} cannot follow the ?`);
    if (url.searchParams.getAll(key).length > 1) throw refusal(`: ${show(key)} is given twice`);
  }
  return url;
}
