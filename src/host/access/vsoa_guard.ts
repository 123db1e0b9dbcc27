import { isMapping } from "../../../actors/is_mapping.ts";
import { formatEndpoint } from "../../net/tcp.ts";
import { endpointOf } from "../../vsoa/address.ts";
import type { RemoteClient } from "../../vsoa/remote_client.ts";
import type { Attempt, ServerOptions } from "../../vsoa/server_options.ts";
import { isWriting } from "../database_calls.ts";
import type { Caller, TagHub } from "../tag_hub.ts";
import { type Credentials, credentialsOf, type Door, type Rights, type Users } from "./users.ts";

/** Holds VSOA clients to the rights of their users. */
export class VsoaGuard {
  readonly #users: Users;
  readonly #hub: TagHub;
  readonly #logins = new WeakMap<
    RemoteClient,
    { credentials: Credentials; rights: Rights | undefined }
  >();
  #door: Door = {};

  /** What the server is to be created with. */
  readonly options: ServerOptions = {
    authenticate: (password, cli) => {
      const credentials = credentialsOf(password, cli.certificate()?.subject?.CN);
      const gone = new AbortController();
      cli.once("disconnect", () => gone.abort());
      const verdict = this.#users.admit(this.#door, credentials, cli.address().addr, gone.signal);
      const enter = (isAdmitted: boolean): boolean => isAdmitted && this.#judge(cli, credentials);
      return typeof verdict === "boolean" ? enter(verdict) : verdict.then(enter);
    },
    authorize: (cli, url) => this.mayRead(cli, url),
    permit: (cli, attempt) => this.#permit(cli, attempt),
  };

  constructor(users: Users, hub: TagHub) {
    this.#users = users;
    this.#hub = hub;
  }

  /** Takes new settings. Clients get their new rights, and those who could no longer log in are disconnected. */
  review(door: Door, clients: RemoteClient[]): void {
    this.#door = door;
    for (const cli of clients) {
      if (!this.#judge(cli, this.#logins.get(cli)!.credentials)) cli.close();
    }
  }

  mayRead(cli: RemoteClient, url: string): boolean {
    return this.#logins.get(cli)?.rights?.mayRead(url) === true;
  }

  #judge(cli: RemoteClient, credentials: Credentials): boolean {
    const rights = this.#users.judge(this.#door, credentials);
    if (rights?.user !== this.#logins.get(cli)?.rights?.user) {
      cli.identity = rights?.user ?? credentials.certificate;
    }
    this.#logins.set(cli, { credentials, rights });
    return rights !== undefined;
  }

  #permit(cli: RemoteClient, { kind, url, param }: Attempt): boolean {
    const rights = this.#logins.get(cli)?.rights;
    if (!rights) return false;
    if (kind === "subscribe") return rights.mayReadSome(url);
    // What a database function does decides, not the method; also behind a proxy rule's prefix.
    const [, action] = /\/db\/[^/]+\/([^/]+)$/.exec(url) ?? [];
    const isWrite = url.startsWith("/db/")
      ? isWriting(action)
      : kind !== "get" || (action !== undefined && isWriting(action) && !url.startsWith("/tags/"));
    if (isWrite) return rights.mayWrite(url) || this.#refuse(cli, url, param);
    if (url.startsWith("/history/")) return rights.mayRead(url.replace("/history/", "/tags/"));
    // A snapshot leaves out what its caller may not read.
    return /^\/tags(\/[^/]*)?\/?$/.test(url)
      ? rights.mayReadSome(url.replace(/\/?$/, "/"))
      : rights.mayRead(url);
  }

  #refuse(cli: RemoteClient, url: string, param: unknown): false {
    const [, plc, tag] = /^\/tags\/([^/]*)\/(.+)$/s.exec(url) ?? [];
    if (tag) this.#hub.forbid(plc, tag, isMapping(param) ? param.value : param, callerOf(cli));
    return false;
  }
}

/** Who a client is, for the audit. */
export function callerOf(cli: RemoteClient): Caller {
  return { user: cli.identity, source: formatEndpoint(endpointOf(cli.address())) };
}
