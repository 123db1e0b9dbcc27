// The classes of which VRPC callers may make instances of their own, if the gateway file lists hosts.
import { asText, GantryError, show } from "../../../actors/errors.ts";
import type { TagValue } from "../../../actors/messages.ts";
import { jsonValue } from "../../../actors/tag_json.ts";
import { Database } from "../../database/database.ts";
import { type DatabaseOptions, settingsOf } from "../../database/options.ts";
import { Store } from "../../database/store.ts";
import { toJson } from "../../database/values.ts";
import { AllenBradley, type AllenBradleyOptions } from "../../logix/allen_bradley.ts";
import { type S7ConnectOptions, SiemensS7 } from "../../s7/siemens_s7.ts";
import { DATABASE_FUNCTIONS } from "../database_calls.ts";
import { pairsOf, type TagAccess } from "./remote_plcs.ts";

type Constructor = new (...args: never[]) => object;

/** An object with a function for each of `names`. */
export function withFunctions<Target extends object>(
  target: Target,
  names: readonly string[],
  call: (self: Target, name: string, args: unknown[]) => unknown,
): Target {
  const entries = names.map((name) => [name, function (this: Target, ...args: unknown[]): unknown {
    return call(this, name, args);
  }]);
  return Object.assign(target, Object.fromEntries(entries));
}

/** The three classes, held to `hosts`. Their writes to PLCs are audited under the host's name. */
export function connectorClasses(
  hosts: readonly string[],
  { hub, caller }: TagAccess,
): Record<"SiemensS7" | "AllenBradley" | "Database", Constructor> {
  function allowed(host: unknown): string {
    if (typeof host === "string" && hosts.some((one) => one.toLowerCase() === host.toLowerCase())) {
      return host;
    }
    throw new GantryError(
      "FORBIDDEN",
      `the gateway file allows no connector to ${show(host)}. List it under vrpc.connectors`,
    );
  }

  class S7Connector extends SiemensS7 {
    #host = "";

    override async connect(options: S7ConnectOptions): Promise<void> {
      this.#host = allowed(options?.host);
      await super.connect(options);
    }

    override async readAllItems(): Promise<Record<string, TagValue | null>> {
      return jsonValue(await super.readAllItems() as TagValue) as Record<string, TagValue>;
    }

    override writeItems(items: string | readonly string[], values: TagValue): Promise<void> {
      const writes = pairsOf(items, values).map(([item, value]) => [asText(item), value] as const);
      return hub.audited(caller(), this.#host, writes, () => super.writeItems(items, values));
    }
  }

  class LogixConnector extends AllenBradley {
    readonly #host: string;

    constructor(ipAddress: string, options?: AllenBradleyOptions) {
      super(allowed(ipAddress), options);
      this.#host = ipAddress;
    }

    override async writeTagGroup(tags: Record<string, unknown>): Promise<true> {
      await hub.audited(
        caller(),
        this.#host,
        Object.entries(tags ?? {}),
        () => super.writeTagGroup(tags),
      );
      return true;
    }
  }

  class DatabaseConnector {
    readonly database: Promise<Database>;

    constructor(options: DatabaseOptions | string) {
      const settings = settingsOf(options);
      // A SQLite file would be any file of the gateway's.
      allowed(settings.dialect === "sqlite" ? "a file" : settings.host);
      this.database = Store.open(settings).then((store) => new Database(store));
    }

    async close(): Promise<void> {
      await (await this.database).close();
    }
  }
  withFunctions(DatabaseConnector.prototype, DATABASE_FUNCTIONS, async (self, name, args) => {
    const database = await self.database as unknown as Record<
      string,
      (...args: unknown[]) => unknown
    >;
    return toJson(await database[name](...args));
  });

  return { SiemensS7: S7Connector, AllenBradley: LogixConnector, Database: DatabaseConnector };
}
