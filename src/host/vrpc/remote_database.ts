import { GantryError } from "../../../actors/errors.ts";
import type { Rights } from "../access/users.ts";
import {
  callDatabase,
  DATABASE_FUNCTIONS,
  isWriting,
  type OpenDatabase,
} from "../database_calls.ts";

/** One of the gateway's databases, for remote callers. It is looked up anew for each call, since a reload may swap it. */
export function remoteDatabase(
  name: string,
  databases: ReadonlyMap<string, OpenDatabase>,
  rights: Rights,
): object {
  return Object.fromEntries(DATABASE_FUNCTIONS.map((action) => [action, (...args: unknown[]) => {
    const url = `/db/${name}/${action}`;
    if (isWriting(action) ? rights.mayWrite(url) : rights.mayRead(url)) {
      return callDatabase(databases.get(name)!, action, args, rights.user);
    }
    throw new GantryError("FORBIDDEN", `VRPC callers may not call ${action} on ${name}`);
  }]));
}
