import { join } from "node:path";
import type { Backlog } from "../../../actors/database/backlog.ts";
import { retentionMachine } from "../../../actors/database/retention.ts";
import type { Batch } from "../../../actors/database/source.ts";
import { messageOf } from "../../../actors/errors.ts";
import { loggerFor } from "../../../actors/log.ts";
import type { ChildSpec } from "../../../actors/supervisor/spec.ts";
import type { ActorReport } from "../../../actors/supervisor/tree.ts";
import { deleteExpired, type Expiry } from "../../database/expiry.ts";
import type { TableModel } from "../../database/model.ts";
import { appendRecords, type Refusal } from "../../database/records.ts";
import type { Store } from "../../database/store.ts";
import { setAside } from "../../spool/set_aside.ts";
import type { GatewayConfig } from "../config/schema.ts";
import type { Kind } from "./kinds.ts";
import { PIPELINE_SHUTDOWN, runPipeline } from "./pipeline.ts";

const log = loggerFor("recorder");

/** The longest time between two sweeps for old rows, in milliseconds. */
const MAX_SWEEP_INTERVAL = 3_600_000;

/** A table that the gateway records into. */
export interface TableTarget<Item> {
  database: string;
  model: TableModel;
  kind: Kind<Item>;
  backlog: Backlog<Item>;
  /** The database as it is now: it can be replaced while the recorder runs. */
  store(): Store;
  /** Hears how the recorder is doing. */
  onStarted?(report: () => ActorReport): void;
}

/** The folder of a target's spool. Any name makes one plain folder, and another than its like in another case. */
export function spoolFolder({ data }: GatewayConfig, target: string): string {
  return join(
    data,
    "spool",
    target.replace(/[^a-z\d._-]/g, (character) => `%${character.charCodeAt(0).toString(16)}`),
  );
}

/** The child that records into one table. */
export function recorderChild<Item>(
  config: GatewayConfig,
  { database, model, kind, backlog, store, onStarted }: TableTarget<Item>,
): ChildSpec {
  const target = `${database}.${model.name}`;
  const folder = spoolFolder(config, target);
  const isLocal = config.databases.get(database)!.settings.dialect === "sqlite";
  let refused = 0;

  async function keep(items: readonly Item[], refusals: Refusal[]): Promise<void> {
    const kept = await setAside(
      folder,
      refusals.map(({ index, reason }) => ({ row: kind.pack(items[index]), reason })),
    )
      .then(
        (file) => `They are set aside in ${file}`,
        (error) => `They cannot be set aside: ${messageOf(error)}`,
      );
    if (refused === 0) {
      log.error("{target} refuses some rows: {reason}. {kept}", {
        target,
        reason: refusals[0].reason,
        kept,
      });
    }
    refused += refusals.length;
  }

  const deliver = ({ items, origin }: Batch<Item>): Promise<void> =>
    appendRecords(
      store(),
      model,
      { items: kind.cells(config.name, items), origin },
      (refusals) => keep(items, refusals),
    );

  return {
    id: target,
    shutdown: PIPELINE_SHUTDOWN,
    async start(scope): Promise<void> {
      // A file that cannot be used is a mistake to be told now; a server that is away is an outage.
      if (isLocal && model.format === "samples") await deliver({ items: [] });
      const spool = isLocal ? undefined : { folder, limit: config.spool.limit };
      const report = await runPipeline(scope, { target, kind, backlog, spool, deliver });
      onStarted?.(report);
      scope.describe(() => ({ ...report(), counters: { ...report().counters, refused } }));
    },
  };
}

/** The child that deletes the old rows of one table. */
export function retentionChild(id: string, store: () => Store, expiry: Expiry): ChildSpec {
  const interval = Math.min(Math.min(...expiry.keeps) / 10, MAX_SWEEP_INTERVAL);
  return {
    id,
    start(scope): void {
      const actor = scope.spawn(retentionMachine, {
        target: id,
        interval,
        sweep: () => deleteExpired(store(), expiry),
      });
      scope.describe(() => {
        const { value, context: { deleted, problem } } = actor.getSnapshot();
        return { state: value, ...(problem && { problem }), counters: { deleted } };
      });
    },
  };
}
