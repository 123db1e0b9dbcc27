// The classes of which VRPC callers may make instances of their own, if the gateway file lists hosts.
import { GantryError } from "../../../actors/errors.ts";
import type { TagValue } from "../../../actors/messages.ts";
import { notConnected } from "../../../actors/plc/request_queue.ts";
import { Database } from "../../database/database.ts";
import { type DatabaseOptions, settingsOf } from "../../database/options.ts";
import { Store } from "../../database/store.ts";
import { toJson } from "../../database/values.ts";
import { AllenBradley, type AllenBradleyOptions } from "../../logix/allen_bradley.ts";
import { type S7ConnectOptions, SiemensS7 } from "../../s7/siemens_s7.ts";
import { DATABASE_FUNCTIONS } from "../database_calls.ts";
import { checkedWrites } from "./asked_writes.ts";
import type { ConnectorHosts } from "./connector_hosts.ts";
import type { TagAccess } from "./tag_access.ts";

type Constructor = new (...args: never[]) => object;

/** The three classes, held to `hosts`. Their writes to PLCs are audited under the host's name. */
export function connectorClasses(
  hosts: ConnectorHosts,
  access: TagAccess,
): Record<"SiemensS7" | "AllenBradley" | "Database", Constructor> {
  return {
    SiemensS7: s7Connector(hosts, access),
    AllenBradley: logixConnector(hosts, access),
    Database: databaseConnector(hosts),
  };
}

function s7Connector(hosts: ConnectorHosts, access: TagAccess): Constructor {
  return class extends SiemensS7 {
    #host = "";
    #disconnects = 0;

    override async connect(options: S7ConnectOptions): Promise<void> {
      const host = this.#host = hosts.checkListed(options?.host);
      // The old link ends now, even if the new one fails: the audit names the new host from here on.
      const closing = this.disconnect();
      const disconnects = this.#disconnects;
      await Promise.all([closing, hosts.checkForeign(host)]);
      if (disconnects !== this.#disconnects) throw notConnected(host, "it was disconnected");
      await super.connect(options);
    }

    override disconnect(): Promise<void> {
      this.#disconnects++;
      return super.disconnect();
    }

    override async writeItems(items: string | readonly string[], values: TagValue): Promise<void> {
      const dictionary = new Map(Object.entries(this.showAddressDictionary()));
      // An alias is the caller's own word, and can mean another address a moment later.
      const writes = checkedWrites(access, this.#host, { items, values }, (item) => {
        const entry = dictionary.get(item);
        return entry ? `${typeof entry === "string" ? entry : entry.address} (${item})` : item;
      });
      const write = (): Promise<void> => super.writeItems(items, values);
      await access.hub.audited(access.caller(), this.#host, writes, write);
    }
  };
}

function logixConnector(hosts: ConnectorHosts, access: TagAccess): Constructor {
  return class extends AllenBradley {
    readonly #host: string;
    #disconnects = 0;

    constructor(ipAddress: string, options?: AllenBradleyOptions) {
      super(hosts.checkListed(ipAddress), options);
      this.#host = ipAddress;
    }

    override async connect(): Promise<true> {
      const disconnects = this.#disconnects;
      await hosts.checkForeign(this.#host);
      if (disconnects !== this.#disconnects) throw notConnected(this.#host, "it was disconnected");
      return await super.connect();
    }

    override disconnect(): Promise<true> {
      this.#disconnects++;
      return super.disconnect();
    }

    override async writeTagGroup(group: Record<string, unknown>): Promise<true> {
      const writes = checkedWrites(access, this.#host, { group });
      const write = (): Promise<true> => super.writeTagGroup(group);
      await access.hub.audited(access.caller(), this.#host, writes, write);
      return true;
    }
  };
}

function databaseConnector(hosts: ConnectorHosts): Constructor {
  class DatabaseConnector {
    readonly database: Promise<Database>;

    constructor(options: DatabaseOptions | string) {
      const settings = settingsOf(options);
      if (settings.dialect === "sqlite") {
        throw new GantryError("FORBIDDEN", "a connector cannot open a file of the gateway's");
      }
      hosts.checkListed(settings.host);
      // Without one, the driver would log in with the gateway's own, from PGPASSWORD or ~/.pgpass.
      if (settings.dialect === "postgres" && settings.password === "") {
        throw new GantryError("FORBIDDEN", "a connector to PostgreSQL must give a password");
      }
      this.database = hosts.checkForeign(settings.host)
        .then(async () => new Database(await Store.open(settings)));
      // Each call is told of a failure, and there may be no call.
      this.database.catch(() => {});
    }

    close(): Promise<void> {
      return this.database.then((database) => database.close(), () => {});
    }
  }
  for (const name of DATABASE_FUNCTIONS) {
    Object.assign(DatabaseConnector.prototype, {
      async [name](this: DatabaseConnector, ...args: unknown[]): Promise<unknown> {
        const database = await this.database;
        return toJson(await Reflect.apply(Reflect.get(database, name), database, args));
      },
    });
  }
  return DatabaseConnector;
}
