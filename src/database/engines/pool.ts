import { formatEndpoint, netReason } from "../../net/tcp.ts";
import { DatabaseError } from "../errors.ts";
import type { ServerSettings } from "../options.ts";
import type { Connection, Engine } from "./engine.ts";
import type { ServerConnection } from "./server_connection.ts";
import { Turnstile } from "./turnstile.ts";

type Pooled = ServerConnection & Connection;

/** A PostgreSQL or MySQL server: connections that are made when they are needed, and kept while sound. */
export class Pool implements Engine {
  readonly where: string;

  readonly #connect: () => Pooled;
  readonly #turnstile: Turnstile;
  readonly #all = new Set<Pooled>();
  readonly #idle: Pooled[] = [];

  constructor(
    settings: ServerSettings,
    Kind: new (where: string, settings: ServerSettings) => Pooled,
  ) {
    this.where = `${settings.dialect}://${formatEndpoint(settings)}/${settings.database}`;
    this.#connect = () => new Kind(this.where, settings);
    this.#turnstile = new Turnstile(settings.poolSize, settings.timeout);
  }

  async lease(): Promise<Connection> {
    await this.#turnstile.enter();
    let connection: Pooled | undefined;
    try {
      while ((connection = this.#idle.pop())?.failure) await this.#drop(connection!);
      this.#turnstile.throwIfClosed();
      if (!connection) {
        connection = this.#connect();
        this.#all.add(connection);
        await connection.open();
      }
    } catch (cause) {
      if (connection) await this.#drop(connection);
      this.#turnstile.leave();
      if (cause instanceof DatabaseError) throw cause;
      throw new DatabaseError("UNAVAILABLE", `${this.where}: ${netReason(cause)}`, { cause });
    }
    const leased = connection;
    leased.release = (broken = false) => this.#takeBack(leased, broken);
    return leased;
  }

  async close(): Promise<void> {
    this.#turnstile.close();
    await Promise.all(Array.from(this.#all, (connection) => this.#drop(connection)));
  }

  async #takeBack(connection: Pooled, broken: boolean): Promise<void> {
    const isSound = !broken && await connection.tidy().then(() => !connection.failure, () => false);
    if (isSound) this.#idle.push(connection);
    else {
      // What took one link has probably taken the idle ones, and each would cost a caller its call.
      const suspects = connection.failure?.code === "UNAVAILABLE" ? this.#idle.splice(0) : [];
      await Promise.all([connection, ...suspects].map((each) => this.#drop(each)));
    }
    this.#turnstile.leave();
  }

  async #drop(connection: Pooled): Promise<void> {
    await connection.end("CLOSED", "the database is closed");
    this.#all.delete(connection);
  }
}
