import { dirname } from "node:path";
import { Backlog } from "../../actors/database/backlog.ts";
import { Recorder } from "../../actors/database/recorder.ts";
import { insertSamples } from "../../actors/database/sample_rows.ts";
import { Table } from "../../actors/database/table.ts";
import { GantryError, messageOf } from "../../actors/errors.ts";
import type { TagUpdate } from "../../actors/messages.ts";
import type { ChildSpec } from "../../actors/supervisor/spec.ts";
import { matches } from "../../actors/vsoa/urls.ts";
import { openSampleTable } from "../database/sample_table.ts";
import { Sqlite } from "../database/sqlite.ts";
import type { GatewayConfig } from "./config/schema.ts";
import { type TagHub, tagUrl } from "./tag_hub.ts";

/**
 * The connection to one database, then a table and a recorder for each table that is recorded into.
 * Each needs those before it. There are none if nothing uses the database.
 */
export function databaseChildren(name: string, config: GatewayConfig, hub: TagHub): ChildSpec[] {
  const recordings = config.record.filter(({ database }) => database === name);
  if (recordings.length === 0) return [];
  const { storage } = config.databases.get(name)!;
  let sqlite: Sqlite;
  const children: ChildSpec[] = [{
    id: "connection",
    async start(scope): Promise<void> {
      await makeFolder(dirname(storage));
      sqlite = scope.use(await Sqlite.open(storage, scope.fail));
    },
  }];

  for (const group of Map.groupBy(recordings, ({ table }) => table.toLowerCase()).values()) {
    const tableName = group[0].table;
    const backlog = backlogOf(hub, group.map(({ tags }) => tags));
    let table: Table;
    children.push({
      id: `table:${tableName}`,
      async start(scope): Promise<void> {
        table = scope.use(
          new Table(tableName, await openSampleTable(sqlite, tableName), scope.fail),
        );
        scope.describe(() => table.report());
      },
    }, {
      id: `recorder:${tableName}`,
      shutdown: 15_000,
      start(scope): void {
        const store = (batch: readonly TagUpdate[]): Promise<void> =>
          table.apply(insertSamples(config.name, batch));
        const recorder = scope.use(
          new Recorder({ target: `${name}.${tableName}`, backlog, store }, scope.fail),
        );
        scope.describe(() => recorder.report());
      },
    });
  }
  return children;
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

async function makeFolder(folder: string): Promise<void> {
  try {
    await Deno.mkdir(folder, { recursive: true });
  } catch (cause) {
    throw new GantryError("DATA_FOLDER", `cannot make the folder ${folder}: ${messageOf(cause)}`, {
      cause,
    });
  }
}
