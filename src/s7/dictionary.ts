// An item is what the user names: an alias or an address. A tag is what the session is given. It
// carries its address, as in "SPEED (DB1.DBD4 as Real)", so that a new dictionary cannot redirect a
// write that is waiting.
import { GantryError, messageOf, show } from "../../actors/errors.ts";
import { isMapping } from "../../actors/is_mapping.ts";
import { PlcError } from "../../actors/plc/driver.ts";
import { didYouMean } from "../text/suggest.ts";
import { parseAddress, type S7Address } from "./address.ts";

/** Aliases, each for an address, or for an address and the type to read it as. */
export type AddressDictionary = Record<string, string | { address: string; type?: string }>;

/** A copy of `dictionary`. It throws unless every address is valid. */
export function checkedDictionary(dictionary: AddressDictionary): AddressDictionary {
  if (!isMapping(dictionary)) {
    throw new GantryError(
      "INVALID_OPTION",
      `a dictionary maps aliases to addresses, and is not ${show(dictionary)}`,
    );
  }
  for (const [alias, entry] of Object.entries(dictionary)) {
    try {
      if (typeof entry === "string") parseAddress(entry);
      else parseAddress(entry?.address, entry?.type);
    } catch (cause) {
      throw new PlcError("INVALID_ADDRESS", `${alias}: ${messageOf(cause)}`, { cause });
    }
  }
  return structuredClone(dictionary);
}

/** The tag for an item. It throws if that is neither an alias nor an address. */
export function tagOf(item: string, dictionary: AddressDictionary): string {
  if (typeof item === "string" && Object.hasOwn(dictionary, item)) {
    const entry = dictionary[item];
    if (typeof entry === "string") return `${item} (${entry})`;
    return `${item} (${entry.address}${entry.type ? ` as ${entry.type}` : ""})`;
  }
  try {
    parseAddress(item);
    return item;
  } catch (cause) {
    const aliases = Object.keys(dictionary);
    if (aliases.length === 0 || typeof item !== "string") throw cause;
    const hint = didYouMean(item, aliases);
    const message = `${show(item)} is not in the dictionary. ${hint} ${messageOf(cause)}`;
    throw new PlcError("INVALID_ADDRESS", message, { cause });
  }
}

/** The address that a tag carries. */
export function addressOf(tag: string): S7Address {
  const [address, type] = (/\(([^()]*)\)$/.exec(tag)?.[1] ?? tag).split(" as ");
  return parseAddress(address, type);
}
