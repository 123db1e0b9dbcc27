import { loggerFor } from "../../../actors/log.ts";
import { matches, patternsFor } from "../../../actors/vsoa/urls.ts";
import { digestOf } from "../../text/secrets.ts";
import type { UserConfig } from "../config/users.ts";
import { Throttle } from "./throttle.ts";

const log = loggerFor("access");

/** What a caller has shown. It is kept, so that it can be judged again when the users change. */
export interface Credentials {
  /** The digest of its password. */
  password?: string;
  /** The common name of its verified certificate. */
  certificate?: string;
}

/** How one listener lets in callers who are no named user. */
export interface Door {
  /** A password with every right. */
  password?: string;
  allowAnonymous?: boolean;
}

/** What a caller may do. */
export class Rights {
  readonly #read: Set<string>;
  readonly #write: Set<string>;

  /** @param user Undefined for a caller who is no named user. */
  constructor(readonly user: string | undefined, read: string[], write: string[]) {
    this.#read = new Set([...read, ...write]);
    this.#write = new Set(write);
  }

  mayRead(url: string): boolean {
    return covers(this.#read, url);
  }

  mayWrite(url: string): boolean {
    return covers(this.#write, url);
  }

  /** Whether anything that `pattern` matches may be read. */
  mayReadSome(pattern: string): boolean {
    return this.mayRead(pattern) || this.#read.values().some((own) => matches(pattern, own));
  }
}

function covers(patterns: Set<string>, url: string): boolean {
  return patterns.has("/") || patternsFor(url).some((pattern) => patterns.has(pattern));
}

const EVERYTHING = new Rights(undefined, [], ["/"]);
const READ_ONLY = new Rights(undefined, ["/"], []);

/** The gateway's users, for every listener. */
export class Users {
  readonly #throttle = new Throttle();
  #byPassword = new Map<string, { user: UserConfig; rights: Rights }>();
  #byCertificate = new Map<string, { user: UserConfig; rights: Rights }>();

  get isEmpty(): boolean {
    return this.#byPassword.size + this.#byCertificate.size === 0;
  }

  define(users: ReadonlyMap<string, UserConfig>): void {
    const all = Array.from(
      users,
      ([name, user]) => ({ user, rights: new Rights(name, user.read, user.write) }),
    );
    this.#byPassword = new Map(
      all.flatMap((one) =>
        one.user.password === undefined ? [] : [[digestOf(one.user.password), one]]
      ),
    );
    this.#byCertificate = new Map(
      all.flatMap((one) => one.user.certificate === undefined ? [] : [[one.user.certificate, one]]),
    );
  }

  /** The rights that go with `credentials`, or undefined if they let nobody in. */
  judge(door: Door, { password, certificate }: Credentials): Rights | undefined {
    const byPassword = this.#byPassword.get(password!);
    if (byPassword && (byPassword.user.certificate ?? certificate) === certificate) {
      return byPassword.rights;
    }
    if (door.password !== undefined && password === digestOf(door.password)) return EVERYTHING;
    const byCertificate = this.#byCertificate.get(certificate!);
    if (byCertificate && byCertificate.user.password === undefined) return byCertificate.rights;
    if (this.isEmpty) return door.password === undefined ? EVERYTHING : undefined;
    return door.allowAnonymous && password === undefined ? READ_ONLY : undefined;
  }

  /** Judges a login, and answers late if its address has been guessing. A right password waits too. */
  admit(
    door: Door,
    credentials: Credentials,
    address: string,
    signal?: AbortSignal,
  ): boolean | Promise<boolean> {
    const wait = credentials.password === undefined ? 0 : this.#throttle.reserve(address);
    if (wait === undefined) return false;
    const isAdmitted = this.judge(door, credentials) !== undefined;
    if (!isAdmitted && credentials.password !== undefined && this.#throttle.fail(address)) {
      log.warn("{address} keeps giving wrong passwords, so its logins are slowed", { address });
    }
    if (wait === 0) return isAdmitted;
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, wait, isAdmitted);
      signal?.addEventListener("abort", () => (clearTimeout(timer), resolve(false)), {
        once: true,
      });
    });
  }
}

/** What a caller has shown, with its password as a digest. */
export function credentialsOf(password: string | undefined, certificate: unknown): Credentials {
  return {
    password: password ? digestOf(password) : undefined,
    certificate: typeof certificate === "string" ? certificate : undefined,
  };
}
