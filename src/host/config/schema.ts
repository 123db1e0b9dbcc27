import type * as z from "zod";
import { isMapping } from "../../../actors/is_mapping.ts";
import { mqtt, type MqttSettings, vrpc, type VrpcConfig, type VrpcSettings } from "./brokers.ts";
import { type ConsoleConfig, type ConsoleSettings, webConsole } from "./console.ts";
import { checkAcrossSections } from "./cross_checks.ts";
import { danglingNames } from "./dangling_names.ts";
import { database, type DatabaseConfig, type DatabaseSettings, withInternal } from "./databases.ts";
import * as field from "./fields.ts";
import { list, named, section } from "./groups.ts";
import { type JsonSchema, jsonSchemaOf } from "./json_schema.ts";
import type { Finding, Mistake, Surroundings } from "./mistakes.ts";
import { plc, type PlcConfig, type PlcSettings } from "./plcs.ts";
import { type ServiceConfig, services, type ServiceSettings } from "./services.ts";
import { type UserConfig, users, type UserSettings } from "./users.ts";
import {
  position,
  type PositionConfig,
  type PositionSettings,
  vsoa,
  type VsoaConfig,
  type VsoaSettings,
} from "./vsoa.ts";

/** A gateway's settings, with the keys of the gateway file. A section that is left out is off. */
export interface GatewaySettings {
  /** Names the gateway to clients and in recorded rows. Default: `gantry`. */
  name?: string;
  /** The folder of the internal database. Default: `./data`. */
  data?: string;
  /** The VSOA server. */
  vsoa?: VsoaSettings;
  /** The web console, with health and metrics. */
  console?: ConsoleSettings;
  /** A position server, which tells clients where named VSOA servers are. */
  position?: PositionSettings;
  /** The PLCs, by name. */
  plcs?: Record<string, PlcSettings>;
  /** Databases, by name. `internal` exists without being named. */
  databases?: Record<string, DatabaseSettings>;
  /** What to record, and where. The defaults are `/tags/`, `internal` and `samples`. */
  record?: {
    tags?: string;
    database?: string;
    table?: string;
    keep?: field.Duration;
    to?: "mqtt";
  }[];
  /** The broker that recordings with `to: mqtt` go to. */
  mqtt?: MqttSettings;
  /** Offers the PLCs and the exposed databases through a broker. */
  vrpc?: VrpcSettings;
  /** The spool, in which rows wait for a database across a network. Default limit: `1GB` for each table. */
  spool?: { limit?: string };
  /** The audit of writes to PLCs. By default it is in `internal`, and is kept for ever. */
  audit?: { database?: string; keep?: field.Duration };
  /** Who may log in, by name. */
  users?: Record<string, UserSettings>;
  /** Your own services. */
  services?: ServiceSettings[];
}

/** A gateway's settings, checked, with the defaults filled in and the paths made absolute. */
export interface GatewayConfig {
  name: string;
  data: string;
  vsoa?: VsoaConfig;
  console?: ConsoleConfig;
  position?: PositionConfig;
  plcs: Map<string, PlcConfig>;
  databases: Map<string, DatabaseConfig>;
  /** The recordings into tables. */
  record: Recording[];
  /** Those that go to the broker. */
  uplinked: Recording[];
  mqtt?: MqttSettings;
  vrpc?: VrpcConfig;
  spool: { limit: number };
  audit: { database: string; keep?: number };
  users: Map<string, UserConfig>;
  services: ServiceConfig[];
  /** Whether it locks its data folder. A script that names none and records nothing does not. */
  ownsData: boolean;
  /** The tag lists and services that it names. */
  files: string[];
  notes: Mistake[];
}

/** One recording, checked. */
export interface Recording {
  tags: string;
  database: string;
  table: string;
  keep?: number;
  to?: "mqtt";
  /** Names where it goes: `database.table`, or `mqtt`. */
  target: string;
}

const keep = field.duration("1s", "36500d").optional().describe(
  "How long rows are kept, such as 30d. Default: for ever.",
);

const recording = section({
  tags: field.matching(/^\//, "a tag's URL or a prefix of them, such as /tags/press/").default(
    "/tags/",
  ).describe("A tag's URL, or a prefix such as /tags/press/."),
  database: field.name.default("internal").describe("The name of the database to record in."),
  table: field.matching(
    /^(?!sqlite_|plcWrites$)\p{L}[\p{L}\d_]{0,47}$/iu,
    "a name of up to 48 letters, digits and underscores that begins with a letter",
  ).default("samples").describe("The table, which is made if it is missing."),
  keep,
  to: field.choice("mqtt").optional().describe(
    "Sends the samples to the broker, in the place of a table.",
  ),
}, ({ to }, complain, given) => {
  for (const key of to ? ["database", "table", "keep"] : []) {
    if (given[key] !== undefined) {
      complain(key, "it does not go with to: mqtt. Make that a recording of its own.");
    }
  }
}).transform((entry): Recording => ({
  ...entry,
  target: entry.to ?? `${entry.database}.${entry.table}`,
}));

function gateway(
  around: Surroundings,
  given: Record<string, unknown>,
): z.ZodType<Omit<GatewayConfig, "files" | "notes" | "ownsData" | "uplinked">> {
  const { folder } = around;
  const hasUsers = isMapping(given.users) && Object.keys(given.users).length > 0;
  const hasPassword = isMapping(given.vsoa) && given.vsoa.password !== undefined;
  return section({
    name: field.name.default("gantry").describe(
      "Names the gateway to clients and in recorded rows.",
    ),
    data: field.path(folder, "the path of a folder").prefault("./data").describe(
      "The folder of the internal database and the spool.",
    ),
    vsoa: vsoa(folder, hasUsers).optional().describe("The VSOA server."),
    console: webConsole(folder, hasUsers || hasPassword).optional().describe(
      "The web console, with health probes and metrics.",
    ),
    position: position.optional().describe(
      "A position server, which tells clients where named servers are.",
    ),
    plcs: named(plc(around), 1_000).describe("The PLCs, by name."),
    databases: named(database(folder), 100).describe("Databases, by name. internal always exists."),
    record: list(recording, 1_000).describe("What to record, and where."),
    spool: section({
      limit: field.size.prefault("1GB").describe("The most that may wait for one table."),
    }).describe("Where rows wait while a database or the broker is away."),
    audit: section({
      database: field.name.default("internal").describe(
        "The name of the database that holds the audit.",
      ),
      keep,
    }).describe("The audit of writes to PLCs."),
    users: users.describe("Who may log in, by name."),
    mqtt: mqtt(folder).optional().describe("The broker that recordings with to: mqtt go to."),
    vrpc: vrpc(folder).optional().describe(
      "Offers the PLCs and the exposed databases through a broker.",
    ),
    services: services(folder).describe("Your own modules, which the gateway runs and supervises."),
  }, checkAcrossSections);
}

/** The JSON Schema of a gateway file, for editors. */
export function gatewaySchema(): JsonSchema {
  return jsonSchemaOf(
    gateway({ folder: ".", files: [], notes: [] }, {}).meta({ title: "Gantry gateway file" }),
  );
}

/** Checks settings. Paths are relative to `folder`. There is a config only if nothing was found. */
export function checkSettings(
  settings: unknown,
  folder: string,
  data?: string,
): { config?: GatewayConfig; findings: Finding[] } {
  const around: Surroundings = { folder, files: [], notes: [] };
  const { data: config, error } = gateway(around, isMapping(settings) ? settings : {}).safeParse(
    settings,
  );
  const findings = [
    ...(error?.issues.map(findingOf) ?? []),
    ...danglingNames(settings, config?.plcs),
  ];
  if (!config || findings.length > 0) return { findings };
  config.data = data ?? config.data;
  withInternal(config.databases, config.data);
  const ownsData = Boolean(data ?? (settings as GatewaySettings | null)?.data) ||
    config.record.length > 0;
  const files = [
    ...around.files,
    ...config.services.flatMap(({ source }) => typeof source === "string" ? source : []),
  ];
  const { tables: record = [], mqtt: uplinked = [] } = Object.groupBy(
    config.record,
    ({ to }) => to ?? "tables",
  );
  return {
    config: { ...config, record, uplinked, ownsData, files, notes: around.notes },
    findings,
  };
}

function findingOf(issue: z.core.$ZodIssue): Finding {
  const params = issue.code === "custom" ? issue.params : undefined;
  return { path: issue.path as Finding["path"], message: issue.message, ...params };
}
