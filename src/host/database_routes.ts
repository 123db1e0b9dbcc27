import { GantryError, show } from "../../actors/errors.ts";
import { code } from "../../actors/vsoa/status.ts";
import type { RemoteClient } from "../vsoa/remote_client.ts";
import type { Server } from "../vsoa/server.ts";
import { callDatabase, isWriting, type OpenDatabase } from "./database_calls.ts";
import { readTagHistory, type Records } from "./record/history.ts";

/** By the error's code. Any other is a mistake in the arguments. */
const STATUS: Record<string, number> = {
  UNKNOWN_TAG: code.INVALID_URL,
  UNKNOWN_DATABASE: code.INVALID_URL,
  UNKNOWN_FUNCTION: code.INVALID_URL,
  FORBIDDEN: code.NO_PERMISSIONS,
  BUSY: code.NO_MEMORY,
  TOO_LARGE: code.NO_MEMORY,
  UNAVAILABLE: 128,
  CLOSED: 128,
  ROW_NOT_FOUND: 129,
  DUPLICATE: 129,
  REFERENCE: 129,
  CONFLICT: 129,
  WRONG_FORMAT: 129,
  FAILED: 129,
  OUTCOME_UNKNOWN: 130,
};

/** Serves `/db/<database>/<function>` for the databases that are exposed. */
export function serveDatabases(server: Server, databases: ReadonlyMap<string, OpenDatabase>): void {
  server.on("/db/", async (cli, { url, seqno }, { param }) => {
    const [name, ...rest] = url.split("/").slice(2);
    const action = rest.join("/");
    const database = databases.get(name);
    try {
      if (!database?.expose) {
        throw new GantryError("UNKNOWN_DATABASE", `no database ${show(name)} is exposed`);
      }
      const result = await callDatabase(database, action, param, cli.identity);
      try {
        cli.reply(code.SUCCESS, seqno, { param: result });
      } catch (cause) {
        // An error here would make the caller write again what has been written.
        if (isWriting(action)) return cli.reply(code.SUCCESS, seqno);
        throw new GantryError(
          "TOO_LARGE",
          "the result is more than a packet holds. Page it with limit and offset, or ask for fewer fields",
          { cause },
        );
      }
    } catch (error) {
      refuse(cli, seqno, error);
    }
  });
}

/** Serves `/history/<plc>/<tag>`. */
export function serveHistory(server: Server, records: Records): void {
  server.on("/history/", async (cli, { url, seqno }, { param }) => {
    const [plc = "", ...tag] = url.split("/").slice(2);
    try {
      cli.reply(code.SUCCESS, seqno, {
        param: await readTagHistory(records, plc, tag.join("/"), param),
      });
    } catch (error) {
      refuse(cli, seqno, error);
    }
  });
}

function refuse(cli: RemoteClient, seqno: number, error: unknown): void {
  if (!(error instanceof GantryError)) throw error;
  cli.reply(STATUS[error.code] ?? code.ARGUMENTS, seqno, {
    param: { error: error.message, code: error.code },
  });
}
