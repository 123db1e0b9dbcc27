import { Buffer } from "node:buffer";
import { deleteCookie, getCookie, setCookie } from "hono/cookie";
import { type Credentials, credentialsOf, type Door, type Rights } from "../host/access/users.ts";
import type { Gateway } from "../host/gateway.ts";
import type { Caller } from "../host/tag_hub.ts";
import { formatEndpoint } from "../net/tcp.ts";
import { verifiedCertificate } from "../net/tls.ts";
import { type Call, refuse } from "./call.ts";
import { Sessions } from "./sessions.ts";

/** Someone who has been let in. */
export interface Visitor {
  rights: Rights;
  /** Its rights as they are now, which is not the same object once the users have been defined anew. */
  judge(): Rights | undefined;
  /** Who it is, for the audit. */
  caller: Caller;
  /** Whether it has logged in on the page, and so can log out. */
  hasSession: boolean;
}

/** Who is calling the console. The settings are read anew for each call, so that a reload needs no restart. */
export class Logins {
  readonly #sessions = new Sessions();

  constructor(private readonly gateway: Gateway) {}

  /** Lets a call in by its header, its cookie or its certificate, or refuses it. */
  async admit(call: Call): Promise<Visitor> {
    const { users } = this.gateway;
    const password = passwordIn(call.req.header("authorization"));
    const own = password === undefined ? shown(call) : await this.#check(call, password);
    const token = password === undefined ? getCookie(call, cookieOf(call)) : undefined;
    const judge = (): Rights | undefined => {
      const session = this.#sessions.find(token);
      return (session && users.judge(this.#door, { ...session, certificate: own.certificate })) ??
        users.judge(this.#door, own);
    };
    const rights = judge() ?? refuse("LOGIN_NEEDED", "log in first");
    const { remoteAddress: host = "", remotePort: port = 0 } = call.env.incoming.socket;
    const source = `console ${formatEndpoint({ host, port })}`;
    const caller = { user: rights.user ?? own.certificate, source };
    return { rights, judge, caller, hasSession: this.#sessions.find(token) !== undefined };
  }

  /** Refuses a call that may not read `url`. */
  async checkRead(call: Call, url: string): Promise<void> {
    const { rights } = await this.admit(call);
    if (!rights.mayRead(url)) refuse("FORBIDDEN", `this login may not read ${url}`);
  }

  async logIn(call: Call, password: string): Promise<void> {
    setCookie(call, cookieOf(call), this.#sessions.open(await this.#check(call, password)), {
      httpOnly: true,
      sameSite: "Strict",
      secure: this.gateway.config.console?.tls !== undefined,
    });
  }

  logOut(call: Call): void {
    this.#sessions.close(deleteCookie(call, cookieOf(call)));
  }

  get #door(): Door {
    const { console: own, vsoa } = this.gateway.config;
    // Its own allowAnonymous outranks a password that is only borrowed.
    const password = own?.password ?? (own?.allowAnonymous ? undefined : vsoa?.password);
    return { ...own, password };
  }

  async #check(call: Call, password: string): Promise<Credentials> {
    const credentials = shown(call, password);
    const address = call.env.incoming.socket.remoteAddress ?? "";
    return await this.gateway.users.admit(this.#door, credentials, address, call.req.raw.signal)
      ? credentials
      : refuse("LOGIN_NEEDED", "that password is wrong, or there were too many tries");
  }
}

// Browsers share cookies between the ports of a host.
function cookieOf({ env }: Call): string {
  return `gantry-${env.incoming.socket.localPort}`;
}

function shown({ env }: Call, password?: string): Credentials {
  return credentialsOf(password, verifiedCertificate(env.incoming.socket)?.subject?.CN);
}

/** A bearer token is the password. So is that of basic authentication, whose name is not needed. */
function passwordIn(header: string | undefined): string | undefined {
  const [, scheme, text] = /^(bearer|basic) +(.+)$/i.exec(header ?? "") ?? [];
  return scheme?.toLowerCase() === "basic"
    ? Buffer.from(text, "base64").toString().replace(/^[^:]*:/, "")
    : text;
}
