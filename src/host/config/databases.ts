import { resolve } from "node:path";
import type * as z from "zod";
import { messageOf } from "../../../actors/errors.ts";
import { isMapping } from "../../../actors/is_mapping.ts";
import { type DatabaseOptions, type Settings, settingsOf } from "../../database/options.ts";
import * as field from "./fields.ts";
import { either, section } from "./groups.ts";
import { clientTls, type TlsFiles } from "./listeners.ts";

/** What VSOA and VRPC callers may do with a database. */
export type Exposure = "read" | "write";

/** One database. */
export interface DatabaseSettings extends Omit<DatabaseOptions, "ssl" | "timeout"> {
  /** TLS: true, false, or its files. Default: on, except for loopback. */
  ssl?: boolean | TlsFiles;
  /** How long a statement may take on a server. Default: `60s`. */
  timeout?: field.Duration;
  /** Offers it to callers. By default it is not. */
  expose?: Exposure;
}

/** One database, checked. */
export interface DatabaseConfig {
  settings: Settings;
  /** The files of `settings.ssl`, which have yet to be read. */
  tls?: TlsFiles;
  expose?: Exposure;
}

/** The settings of one database. Paths are relative to `folder`. */
export function database(folder: string): z.ZodType<DatabaseConfig> {
  const shape = {
    dialect: field.choice("sqlite", "postgres", "mysql", "mariadb").optional().describe(
      "The kind of database.",
    ),
    url: field.secret.optional().describe(
      "The whole connection, such as postgres://gw@db.example/plant.",
    ),
    storage: field.text("the path of the database's file").optional().describe(
      "SQLite: the path of the file. Default: <name>.db in the data folder.",
    ),
    host: field.host.optional().describe("The server's IP address or name."),
    port: field.integer(1, 65_535).optional().describe(
      "The server's port. Default: the dialect's usual one.",
    ),
    database: field.text("the name of the database").optional().describe(
      "The name of the database on the server.",
    ),
    username: field.text("a user's name").optional().describe("Whom to log in as."),
    password: field.secretOrEmpty.optional().describe("That user's password."),
    ssl: either<boolean | TlsFiles>(
      (of) => ({ anyOf: [of(field.boolean), of(clientTls(folder))] }),
      (input) => isMapping(input) ? clientTls(folder) : field.boolean,
    )
      .optional().describe("TLS: true, false, or its files. Default: on, except for loopback."),
    poolSize: field.integer(1, 1_000).optional().meta({
      description: "The most connections to the server.",
      default: 10,
    }),
    timeout: field.duration("100ms", "1d").optional().meta({
      description: "How long a statement may take on a server.",
      default: "60s",
    }),
    expose: field.choice("read", "write").optional().describe(
      "Offers it to VSOA and VRPC callers. By default it is not.",
    ),
  };
  return section(shape, ({ dialect, storage, host, url }, complain) => {
    if (storage && (url || host && !dialect)) {
      complain("storage", `${url ? "url" : "host"} names another place. Keep one of the two.`);
    }
  }).transform(({ expose, ssl, ...options }, context): DatabaseConfig => {
    // If it names no place, it is a file in the data folder, which is not known here.
    const { dialect = "sqlite", timeout: _, ...place } = options;
    const isBare = dialect === "sqlite" && Object.keys(place).length === 0;
    try {
      const settings = settingsOf({
        ...options,
        ...isBare && { storage: IN_DATA_FOLDER },
        ssl: ssl === undefined ? undefined : Boolean(ssl),
      });
      if (settings.dialect === "sqlite" && !isBare && settings.storage !== ":memory:") {
        settings.storage = resolve(folder, settings.storage);
      }
      return { settings, expose, tls: typeof ssl === "object" ? ssl : undefined };
    } catch (error) {
      context.addIssue({ code: "custom", message: messageOf(error).replace(/(?<![.?])$/, ".") });
      return undefined as never;
    }
  });
}

const IN_DATA_FOLDER = "\0";

/** Adds `internal` if it is missing, and gives each database that names no place a file in `data`. */
export function withInternal(databases: Map<string, DatabaseConfig>, data: string): void {
  if (!databases.has("internal")) {
    databases.set("internal", { settings: settingsOf({ storage: IN_DATA_FOLDER }) });
  }
  for (const [name, { settings }] of databases) {
    if (settings.dialect === "sqlite" && settings.storage === IN_DATA_FOLDER) {
      settings.storage = resolve(data, `${name}.db`);
    }
  }
}
