import { Database } from "../database/database.ts";
import type { Settings } from "../database/options.ts";
import { Store } from "../database/store.ts";
import type { DatabaseConfig } from "./config/databases.ts";
import type { OpenDatabase } from "./database_calls.ts";
import type { Part } from "./part.ts";
import { readTls } from "./tls_files.ts";

/** A database that belongs to the gateway: a service that closes it must not take it from the others. */
class SharedDatabase extends Database {
  override close(): Promise<void> {
    return Promise.resolve();
  }
}

/** The settings of a database, with its TLS files read. */
export async function connectionSettings({ settings, tls }: DatabaseConfig): Promise<Settings> {
  const ssl = await readTls(tls) as Record<string, string> | undefined;
  return ssl && settings.dialect !== "sqlite" ? { ...settings, ssl } : settings;
}

/** The part that holds one database open. It connects only when something uses it. */
export async function databasePart(
  name: string,
  config: DatabaseConfig,
  open: Map<string, OpenDatabase>,
): Promise<Part> {
  const settings = await connectionSettings(config);
  return {
    group: "databases",
    settings: [settings, config.expose],
    spec: {
      id: name,
      shutdown: 3_000,
      async start(scope): Promise<void> {
        const store = await Store.open(settings);
        // This one finds work only if calls under way have held the next past its deadline.
        scope.defer(() => store.engine.close());
        scope.use(store);
        open.set(name, { store, handle: new SharedDatabase(store), expose: config.expose });
        scope.describe(() => store.report());
      },
    },
  };
}
