import { Backlog } from "../../actors/database/backlog.ts";
import { Recorder } from "../../actors/database/recorder.ts";
import { sampleCells } from "../../actors/database/sample_rows.ts";
import type { TagUpdate } from "../../actors/messages.ts";
import type { ChildSpec } from "../../actors/supervisor/spec.ts";
import { matches } from "../../actors/vsoa/urls.ts";
import { Database } from "../database/database.ts";
import { storeSamples } from "../database/samples.ts";
import { Store } from "../database/store.ts";
import type { DatabaseConfig } from "./config/databases.ts";
import type { GatewayConfig } from "./config/schema.ts";
import type { OpenDatabase } from "./database_calls.ts";
import { type TagHub, tagUrl } from "./tag_hub.ts";
import { readTls } from "./tls_files.ts";

/** A database that belongs to the gateway: a service that closes it must not take it from the others. */
class SharedDatabase extends Database {
  override close(): Promise<void> {
    return Promise.resolve();
  }
}

/** The child that holds one database open. It connects only when something uses it. */
export function databaseChild(
  name: string,
  { settings, tls, expose }: DatabaseConfig,
  open: Map<string, OpenDatabase>,
): ChildSpec {
  return {
    id: name,
    async start(scope): Promise<void> {
      const ssl = await readTls(tls) as Record<string, string> | undefined;
      const store = await Store.open(
        ssl && settings.dialect !== "sqlite" ? { ...settings, ssl } : settings,
      );
      // This one finds work only if calls under way have held the next past its deadline.
      scope.defer(() => store.engine.close());
      scope.use(store);
      open.set(name, { store, handle: new SharedDatabase(store), expose });
      scope.describe(() => store.report());
    },
  };
}

/** A recorder for each table that is recorded into. */
export function recorderChildren(
  config: GatewayConfig,
  hub: TagHub,
  open: Map<string, OpenDatabase>,
): ChildSpec[] {
  const groups = Map.groupBy(config.record, ({ database, table }) => `${database}.${table}`);
  return Array.from(groups, ([target, group]) => {
    const [{ database, table }] = group;
    const backlog = backlogOf(hub, group.map(({ tags }) => tags));
    const store = (batch: readonly TagUpdate[]): Promise<void> =>
      storeSamples(open.get(database)!.store, table, sampleCells(config.name, batch));
    return {
      id: target,
      shutdown: 15_000,
      async start(scope): Promise<void> {
        // A file that cannot be used is a mistake to be told now; a server that is away is an outage.
        if (config.databases.get(database)!.settings.dialect === "sqlite") await store([]);
        const recorder = scope.use(new Recorder({ target, backlog, store }, scope.fail));
        scope.describe(() => recorder.report());
      },
    };
  });
}

/** A backlog that collects the tags which match any of `patterns`, for as long as the hub lives. */
function backlogOf(hub: TagHub, patterns: string[]): Backlog {
  const backlog = new Backlog();
  const isRecorded = ({ plc, tag }: TagUpdate): boolean =>
    patterns.some((pattern) => matches(pattern, tagUrl(plc, tag)));
  const recordsAll = patterns.includes("/tags/");
  hub.watch((updates) => backlog.add(recordsAll ? updates : updates.filter(isRecorded)));
  return backlog;
}
