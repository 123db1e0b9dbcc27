import { isIP } from "node:net";
import { resolve } from "node:path";
import type * as z from "zod";
import { show } from "../../../actors/errors.ts";
import { matches } from "../../../actors/vsoa/urls.ts";
import type { Endpoint } from "../../net/tcp.ts";
import { didYouMean } from "../../text/suggest.ts";
import { tagUrl } from "../tag_hub.ts";
import * as field from "./fields.ts";
import { isMapping, list, named, section } from "./groups.ts";
import type { Finding } from "./mistakes.ts";
import { plc, type PlcConfig, type PlcSettings } from "./plcs.ts";

/** A gateway's settings, with the keys of the gateway file. A section that is left out is off. */
export interface GatewaySettings {
  /** Names the gateway to clients and in recorded rows. Default: `gantry`. */
  name?: string;
  /** The folder of the internal database. Default: `./data`. */
  data?: string;
  /** The VSOA server. */
  vsoa?: {
    /** Default: `127.0.0.1:3001`. */
    listen?: string | number;
    /** What clients must log in with. */
    password?: string;
    /** Allows an address other than loopback without a password. */
    allowAnonymous?: boolean;
  };
  /** The PLCs, by name. */
  plcs?: Record<string, PlcSettings>;
  /** Databases, by name. `internal` exists without being named. */
  databases?: Record<string, { dialect: "sqlite"; storage: string }>;
  /** What to record, and where. The defaults are `/tags/`, `internal` and `samples`. */
  record?: { tags?: string; database?: string; table?: string }[];
}

/** A gateway's settings, checked, with the defaults filled in and the paths made absolute. */
export interface GatewayConfig {
  name: string;
  data: string;
  vsoa?: { listen: Endpoint; password?: string };
  plcs: Map<string, PlcConfig>;
  databases: Map<string, { dialect: "sqlite"; storage: string }>;
  record: { tags: string; database: string; table: string }[];
}

const vsoa = section({
  listen: field.listen.default({ host: "127.0.0.1", port: 3001 }),
  password: field.secret.optional(),
  allowAnonymous: field.boolean.optional(),
}, ({ listen, allowAnonymous }, complain, given) => {
  if (!listen || isLoopback(listen.host) || given.password !== undefined || allowAnonymous) return;
  complain(
    "listen",
    `other machines can reach ${listen.host}. Set a password, or allowAnonymous: true.`,
  );
});

const database = section({
  dialect: field.choice("sqlite"),
  storage: field.text("the path of the database's file"),
});

const recording = section({
  tags: field.matching(/^\//, "a tag's URL or a prefix of them, such as /tags/press/").default(
    "/tags/",
  ),
  database: field.name.default("internal"),
  table: field.matching(
    /^(?!sqlite_)\p{L}[\p{L}\d_]{0,47}$/iu,
    "a name of up to 48 letters, digits and underscores that begins with a letter",
  ).default("samples"),
});

const gateway = section({
  name: field.name.default("gantry"),
  data: field.text("the path of a folder").default("./data"),
  vsoa: vsoa.optional(),
  plcs: named(plc, 1_000),
  databases: named(database, 100),
  record: list(recording, 1_000),
});

/** Checks settings. Paths are relative to `folder`. There is a config only if nothing was found. */
export function checkSettings(
  settings: unknown,
  folder: string,
): { config?: GatewayConfig; findings: Finding[] } {
  const { data, error } = gateway.safeParse(settings);
  const findings = [...(error?.issues.map(findingOf) ?? []), ...danglingNames(settings)];
  if (!data || findings.length > 0) return { findings };
  const config = { ...data, data: resolve(folder, data.data) };
  for (const entry of config.databases.values()) entry.storage = resolve(folder, entry.storage);
  if (!config.databases.has("internal")) {
    config.databases.set("internal", {
      dialect: "sqlite",
      storage: resolve(config.data, "internal.db"),
    });
  }
  return { config, findings };
}

function findingOf(issue: z.core.$ZodIssue): Finding {
  const atKey = issue.code === "custom" && issue.params?.atKey === true;
  return { path: issue.path as Finding["path"], message: issue.message, atKey };
}

/** Recordings that name a database or tags which do not exist. It reads unchecked settings. */
function danglingNames(settings: unknown): Finding[] {
  if (!isMapping(settings) || !Array.isArray(settings.record)) return [];
  const entriesOf = (group: unknown): [string, unknown][] =>
    isMapping(group) ? Object.entries(group) : [];
  const databases = ["internal", ...entriesOf(settings.databases).map(([name]) => name)];
  const plcs = entriesOf(settings.plcs);
  const urls = plcs.flatMap(([name, plc]) =>
    entriesOf(isMapping(plc) && plc.tags).map(([tag]) => tagUrl(name, tag))
  );
  const patterns = ["/tags/", ...plcs.map(([name]) => tagUrl(name, "")), ...urls];
  return settings.record.flatMap((entry: unknown, index) => {
    const { tags, database } = isMapping(entry) ? entry : {} as Record<string, unknown>;
    const found: Finding[] = [];
    if (typeof database === "string" && !databases.includes(database)) {
      const message = `there is no database ${show(database)}. ${didYouMean(database, databases)}`;
      found.push({ path: ["record", index, "database"], message });
    }
    if (
      typeof tags === "string" && tags.startsWith("/") && urls.length > 0 &&
      !urls.some((url) => matches(tags, url))
    ) {
      const message = `no tag matches ${show(tags)}. ${didYouMean(tags, patterns)}`;
      found.push({ path: ["record", index, "tags"], message });
    }
    return found;
  });
}

function isLoopback(host: string): boolean {
  return host === "localhost" || host === "::1" || (isIP(host) === 4 && host.startsWith("127."));
}
