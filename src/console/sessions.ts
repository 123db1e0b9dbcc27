import type { Credentials } from "../host/access/users.ts";

const MAX_SESSIONS = 1_000;
/** How long a login lasts once its page has been closed, in milliseconds. */
const IDLE = 12 * 3_600_000;

/** The logins of browsers. Each keeps what was shown, so that a changed password ends it. */
export class Sessions {
  /** The one that was used longest ago comes first. */
  readonly #sessions = new Map<string, { credentials: Credentials; usedAt: number }>();

  /** Returns the token for the cookie. */
  open(credentials: Credentials): string {
    const token = crypto.randomUUID();
    if (this.#sessions.size >= MAX_SESSIONS) this.close(this.#sessions.keys().next().value);
    this.#sessions.set(token, { credentials, usedAt: performance.now() });
    return token;
  }

  find(token = ""): Credentials | undefined {
    const session = this.#sessions.get(token);
    this.close(token);
    if (!session || performance.now() - session.usedAt > IDLE) return undefined;
    this.#sessions.set(token, { ...session, usedAt: performance.now() });
    return session.credentials;
  }

  close(token = ""): void {
    this.#sessions.delete(token);
  }
}
