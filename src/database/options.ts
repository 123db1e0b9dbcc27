import { asText, show } from "../../actors/errors.ts";
import { didYouMean } from "../text/suggest.ts";
import { fail } from "./errors.ts";
import { checkOptions, isPlainObject } from "./model.ts";

/** How to reach a database. */
export interface DatabaseOptions {
  /** `sqlite`, `postgres` or `mysql`; `postgresql` and `mariadb` mean the same. */
  dialect?: string;
  /** Such as `postgres://user:password@host/name`. Other options take precedence over it. */
  url?: string;
  /** SQLite: the file, or `:memory:` for one that is gone when it is closed. */
  storage?: string;
  /** The server. There is no default. */
  host?: string;
  /** Default: 5432 or 3306. */
  port?: number;
  /** The name of the database. */
  database?: string;
  /** Whom to log in as. */
  username?: string;
  /** That user's password. */
  password?: string;
  /** TLS, which always verifies the server. Default: on, except for loopback. PEM text in the long form. */
  ssl?: boolean | { ca?: string; cert?: string; key?: string; passphrase?: string };
  /** The most connections to a server. Default: 10. */
  poolSize?: number;
  /** How long a statement may take on a server, or wait for a connection, in milliseconds. Default: 60,000. */
  timeout?: number;
}

/** The options of a server, checked and complete. */
export interface ServerSettings
  extends Required<Pick<DatabaseOptions, "host" | "port" | "database" | "poolSize" | "timeout">> {
  dialect: "postgres" | "mysql";
  username: string;
  password: string;
  ssl: false | Exclude<DatabaseOptions["ssl"], boolean | undefined>;
}

/** The options of any engine, checked and complete. */
export type Settings = ServerSettings | { dialect: "sqlite"; storage: string; timeout: number };

const DIALECTS = new Map<string, Settings["dialect"]>([
  ["sqlite", "sqlite"],
  ["postgres", "postgres"],
  ["postgresql", "postgres"],
  ["mysql", "mysql"],
  ["mariadb", "mysql"],
]);
const KEYS = [
  "dialect",
  "url",
  "storage",
  "host",
  "port",
  "database",
  "username",
  "password",
  "ssl",
  "poolSize",
  "timeout",
];

/** Checks options or a URL, and fills in the defaults. No message shows the URL or the password. */
export function settingsOf(given: DatabaseOptions | string): Settings {
  const own = typeof given === "string"
    ? { url: given }
    : checkQuietly("the database's options", given, KEYS);
  const defined = Object.fromEntries(
    Object.entries(own).filter(([, value]) => value !== undefined),
  );
  const options: DatabaseOptions = { ...own.url === undefined ? {} : fromUrl(own.url), ...defined };
  const named = asText(options.dialect ?? (options.storage ? "sqlite" : "")).toLowerCase();
  if (named.includes(":")) fail("INVALID_OPTION", "give a URL as url, not as dialect");
  const dialect = DIALECTS.get(named) ??
    fail(
      "INVALID_OPTION",
      `there is no dialect ${show(named)}. ${didYouMean(named, ["sqlite", "postgres", "mysql"])}`,
    );
  const text = (key: "storage" | "host" | "database" | "username"): string =>
    typeof options[key] === "string" && options[key]
      ? options[key]
      : fail("INVALID_OPTION", `a ${dialect} database needs its ${key}`);
  const whole = (key: "port" | "poolSize" | "timeout", fallback: number, max: number): number => {
    const value = options[key] ?? fallback;
    if (Number.isInteger(value) && value >= 1 && value <= max) return value;
    return fail(
      "INVALID_OPTION",
      `${key} must be a whole number from 1 to ${max}, not ${show(value)}`,
    );
  };
  const timeout = whole("timeout", 60_000, 86_400_000);
  if (dialect === "sqlite") return { dialect, storage: text("storage"), timeout };

  const host = text("host");
  if (!/^[\w.:%-]+$/.test(host)) {
    fail("INVALID_OPTION", "host must be one name or address. Give a URL as url");
  }
  const { password = "", ssl = !/^(localhost|127(\.\d+){3}|::1)$/.test(host) } = options;
  if (typeof password !== "string") {
    fail("INVALID_OPTION", "password must be text; put it in quotes");
  }
  return {
    dialect,
    host,
    port: whole("port", dialect === "postgres" ? 5432 : 3306, 65_535),
    database: text("database"),
    username: text("username"),
    password,
    ssl: sslOf(ssl),
    poolSize: whole("poolSize", 10, 1_000),
    timeout,
  };
}

function sslOf(given: NonNullable<DatabaseOptions["ssl"]>): ServerSettings["ssl"] {
  if (typeof given === "boolean") return given && {};
  return checkQuietly("ssl", given, ["ca", "cert", "key", "passphrase"]);
}

/** `checkOptions`, except that it never shows what it was given in the place of an object. */
function checkQuietly<Options extends object>(
  what: string,
  given: Options,
  keys: string[],
): Options {
  if (!isPlainObject(given)) {
    fail("INVALID_OPTION", `${what} must be an object with some of ${keys.join(", ")}`);
  }
  return checkOptions(what, given, keys) as Options;
}

function fromUrl(text: string): DatabaseOptions {
  const file = /^sqlite:(?:\/\/)?(.+)$/is.exec(text);
  if (file) return { dialect: "sqlite", storage: file[1] };
  const malformed = (): never =>
    fail(
      "INVALID_OPTION",
      "the URL is not of the form postgres://user:password@host/name. Percent-encode the password",
    );
  const decoded = (part: string): string => {
    try {
      return decodeURIComponent(part);
    } catch {
      return malformed();
    }
  };
  const url = URL.parse(text) ?? malformed();
  // A bare / ? or # in a password would make a host and a name of its pieces, which messages show.
  if (!url.host || (url.pathname + url.search + url.hash).includes("@")) malformed();
  const mode = url.searchParams.get("sslmode") ?? url.searchParams.get("ssl");
  if (url.searchParams.size > (mode === null ? 0 : 1)) {
    fail(
      "INVALID_OPTION",
      "the URL takes no parameter but sslmode. Give the rest as options beside url",
    );
  }
  return {
    dialect: url.protocol.slice(0, -1),
    host: url.hostname.replace(/^\[|\]$/g, ""),
    port: url.port ? Number(url.port) : undefined,
    database: decoded(url.pathname.slice(1)),
    username: decoded(url.username),
    password: decoded(url.password),
    ssl: mode === null ? undefined : !/^(disabled?|false|0)$/i.test(mode),
  };
}
